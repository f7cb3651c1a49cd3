// Checks each package of a layer, and writes it without compression, so that it is inflated only once.
import { closeSync, mkdirSync, openSync, statSync, symlinkSync, writeFileSync, writeSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { checkedTar, type Member, membersOfDeb, startOfDeb } from '../../lib/deb/archive';
import { fail, parseParagraph } from '../../lib/deb/control';
import { compareDebVersions } from '../../lib/deb/version';
import { AR_HEADER_SIZE, arHeader } from '../../lib/io/ar';
import { decompressed, type Stretch } from '../../lib/io/decompress';
import { hashFile } from '../../lib/io/files';
import { outputOf } from '../../lib/io/programs';
import { END_OF_ARCHIVE, tarFile } from '../../lib/io/tar';
import { collecting, type ContentSink, type TarHeader } from '../../lib/io/tar-reader';
import { type DebFile, FAULT_FILE, type PrepareSpec } from '../../roots/deb/specs';

/** These architectures have their loader in /lib64. */
const WITH_LIB64 = ['amd64', 'loong64', 'mips64el', 'ppc64', 'ppc64el'];
const DESCRIBING_FIELDS = /^(Description|Homepage|Maintainer|Section):.*(\n[ \t].*)*\n/gim;

/**
 * Returns a package's control archive, after checking that it has the expected name and version. With
 * `hidesDescription`, the descriptive fields are removed or replaced with the package's name.
 */
async function controlOf({ name, version, path, hidesDescription }: DebFile, member: Member): Promise<Buffer> {
  const files = new Map<string, { content: Buffer; mode: number }>();
  const chunks: Buffer[] = [];
  const keep = (inner: string, { flag, mode }: TarHeader): ContentSink | undefined =>
    flag === '0' ? collecting((content) => files.set(inner, { content, mode })) : undefined;
  for await (const chunk of checkedTar(path, member, keep)) chunks.push(chunk);
  const control = files.get('control')?.content.toString() ?? '';
  const fields = parseParagraph(control);
  if (fields.get('package')?.toLowerCase() !== name || compareDebVersions(fields.get('version') ?? '', version) !== 0)
    fail(`it says that it is ${fields.get('package')} ${fields.get('version')}`);
  if (!hidesDescription) return Buffer.concat(chunks);
  files.set('control', {
    content: Buffer.from(`${control.replace(DESCRIBING_FIELDS, '')}Maintainer: ${name}\nDescription: ${name}\n`),
    mode: 0o644,
  });
  return Buffer.concat([
    ...Array.from(files, ([inner, { content, mode }]) => tarFile(`./${inner}`, content, 0, mode)),
    END_OF_ARCHIVE,
  ]);
}

export function checkHash({ path, sha256 }: Pick<DebFile, 'path' | 'sha256'>): void {
  const actual = sha256 && hashFile(path, 'sha256');
  if (actual !== sha256) fail(`its SHA-256 is ${actual}, and should be ${sha256}`);
}

/** Writes an uncompressed copy of a package, and returns the byte range of the data archive in the copy. */
export async function inflate(file: DebFile, destination: string): Promise<Stretch> {
  checkHash(file);
  const members = membersOfDeb(file.path);
  const control = await controlOf(file, members.control);
  const head = startOfDeb('control.tar', control);
  const descriptor = openSync(destination, 'w');
  const start = head.length + AR_HEADER_SIZE;
  let size = 0;
  for await (const chunk of checkedTar(file.path, members.data))
    size += writeSync(descriptor, chunk, 0, chunk.length, start + size);
  writeSync(descriptor, Buffer.concat([head, arHeader('data.tar', size)]), 0, start, 0);
  closeSync(descriptor);
  return { start, size };
}

export async function extractTar(
  tar: AsyncIterable<Buffer> | Buffer[],
  root: string,
  ...flags: string[]
): Promise<void> {
  const command = [
    'tar',
    '--extract',
    '--numeric-owner',
    '--same-permissions',
    '--keep-directory-symlink',
    '--warning=no-timestamp',
    ...flags,
    '-C',
    root,
  ];
  for await (const chunk of outputOf(command, tar)) process.stderr.write(chunk);
}

/** Links /bin and similar folders into /usr, for a release whose packages expect that and do not bring the links. */
export function mergeUsr(root: string, architecture: string, packageNames: readonly string[]): void {
  if (!packageNames.some((name) => ['usr-is-merged', 'usrmerge'].includes(name))) return;
  for (const folder of ['bin', 'sbin', 'lib', ...(WITH_LIB64.includes(architecture) ? ['lib64'] : [])]) {
    mkdirSync(join(root, 'usr', folder), { recursive: true });
    symlinkSync(`usr/${folder}`, join(root, folder));
  }
}

/**
 * Extracts the packages into an empty root, so that the root's dpkg can start. dpkg then unpacks the same packages
 * again, and records them in its database.
 */
async function extractBase(
  { root, architecture }: NonNullable<PrepareSpec['base']>,
  stretches: ReadonlyMap<string, Stretch>,
  out: string,
): Promise<void> {
  mergeUsr(root, architecture, [...stretches.keys()]);
  // base-files is extracted first, because in newer releases it has the symlinks from /bin, /sbin and /lib into /usr.
  for (const name of [...stretches.keys()].sort(
    (a, b) => Number(b === 'base-files') - Number(a === 'base-files') || (a < b ? -1 : 1),
  ))
    await extractTar(decompressed(join(out, `${name}.deb`), stretches.get(name)), root);
  mkdirSync(join(root, 'var/lib/dpkg'), { recursive: true });
  writeFileSync(join(root, 'var/lib/dpkg/status'), '');
}

export async function prepare({ packages, base }: PrepareSpec, out: string): Promise<void> {
  const limit = pLimit(availableParallelism() + 1);
  const stretches = new Map<string, Stretch>();
  const faults: string[] = [];
  const largestFirst = packages.toSorted((a, b) => statSync(b.path).size - statSync(a.path).size);
  const work = async (file: DebFile): Promise<unknown> =>
    inflate(file, join(out, `${file.name}.deb`)).then(
      (stretch) => stretches.set(file.name, stretch),
      (error: NodeJS.ErrnoException) => {
        // A system error must fail this step. Otherwise it would be cached as a fault of the package.
        if (error.syscall) throw error;
        faults.push(`cannot use ${file.name} ${file.version}: ${error.message}`);
      },
    );
  await Promise.all(largestFirst.map((file) => limit(() => work(file))));
  // The errors go into a file and this step succeeds, so that the frontend can still read them. The later dpkg step
  // fails with this text.
  if (faults.length > 0) return writeFileSync(join(out, FAULT_FILE), faults.sort().join('\n'));
  writeFileSync(join(out, 'names'), packages.map(({ name }) => `${name}\n`).join(''));
  if (base) await extractBase(base, stretches, out);
}
