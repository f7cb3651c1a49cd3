// Node can neither read nor set extended attributes, but GNU's tar and cp can.
import { execFileSync } from 'node:child_process';
import { lstatSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { outputOf } from './programs';
import { END_OF_ARCHIVE, tarHeader } from './tar';
import { TarReader } from './tar-reader';

const PREFIX = 'SCHILY.xattr.';
const WITH_ATTRIBUTES = ['--xattrs', '--xattrs-include=*'];
/** These attributes belong to the build's storage or host, and not to the file. */
const NOT_OURS = /^((trusted|user)\.overlay\.|security\.selinux$)/;

export type Attributes = ReadonlyMap<string, Buffer>;

const NO_ATTRIBUTES: Attributes = new Map();

/** Returns the extended attributes in a tar entry's PAX records, sorted by name. */
export function attributesIn(records: ReadonlyMap<string, Buffer>): Attributes {
  const all: [string, Buffer][] = [];
  for (const key of records.keys())
    if (key.startsWith(PREFIX)) all.push([key.slice(PREFIX.length), records.get(key) as Buffer]);
  if (all.length === 0) return NO_ATTRIBUTES;
  return new Map(all.filter(([name]) => !NOT_OURS.test(name)).sort(([a], [b]) => (a < b ? -1 : 1)));
}

export function asRecords(attributes: Attributes): Map<string, Buffer> {
  return new Map(Array.from(attributes, ([name, value]) => [PREFIX + name, value]));
}

/**
 * The extended attributes of the files under a root, by path. A path has one character for each byte. Files without
 * attributes are left out.
 */
export type AttributesByPath = Map<string, Attributes>;

/** Reads the extended attributes under several roots, with one run of tar. */
export async function readAttributesOfEach(roots: readonly string[]): Promise<AttributesByPath[]> {
  const found: AttributesByPath[] = [];
  const reader = new TarReader(({ path, records }) => {
    const written = path.toString('latin1');
    // The entries of each root start with the root itself.
    if (written === './') found.push(new Map());
    const attributes = attributesIn(records);
    if (attributes.size > 0) found.at(-1)?.set(written.replace(/^\.\/|\/$/g, ''), attributes);
    return undefined;
  });
  const operands = roots.flatMap((root) => ['-C', resolve(root), '.']);
  for await (const chunk of outputOf([
    'tar',
    '--create',
    '--format=pax',
    ...WITH_ATTRIBUTES,
    '--hard-dereference',
    ...operands,
  ]))
    reader.write(chunk);
  return found;
}

export async function readAttributes(root: string): Promise<AttributesByPath> {
  return (await readAttributesOfEach([root]))[0] as AttributesByPath;
}

/**
 * Sets extended attributes. tar makes an empty file or folder with each set of attributes, and cp copies them from
 * there.
 */
export function setAttributes(files: readonly (readonly [path: Buffer, attributes: Attributes])[]): void {
  if (files.length === 0) return;
  const folder = mkdtempSync(join(tmpdir(), 'attributes-'));
  const headers = files.map(([path, attributes], index) => {
    const type = lstatSync(path).isDirectory() ? 'directory' : 'file';
    return tarHeader({ path: Buffer.from(String(index)), type, mode: 0o700, time: 0, records: asRecords(attributes) });
  });
  const input = Buffer.concat([...headers, END_OF_ARCHIVE]);
  execFileSync('tar', ['--extract', ...WITH_ATTRIBUTES, '-C', folder], { input, stdio: ['pipe', 'ignore', 'inherit'] });
  for (const [index, [path]] of files.entries()) {
    // cp gets a symlink to the file, because Node passes arguments as UTF-8 and the file's path may not be.
    const link = join(folder, `link-${index}`);
    symlinkSync(path, link);
    const target = lstatSync(path).isDirectory() ? `${link}/.` : link;
    execFileSync('cp', ['-RT', '--attributes-only', '--preserve=xattr', join(folder, String(index)), target]);
  }
  rmSync(folder, { recursive: true });
}
