// Reads and writes apk's database of installed packages. Its text is held in Latin-1, like paths.
import { createHash } from 'node:crypto';
import { tarFile } from '../../io/tar';
import { formatRecord } from '../entry';
import { recordOf } from '../package-info';
import type { OpenPackage } from '../package-reader';

export const DATABASE_FOLDER = 'usr/lib/apk/db';
/**
 * The file beside apk's database in which pkgsmith records the files that do not belong to root. Each line has the
 * user, the group, the mode and the path of a file.
 */
export const NAMED_OWNERS_FILE = 'named-owners';
export const SCRIPTS = [
  'pre-install',
  'post-install',
  'pre-deinstall',
  'post-deinstall',
  'pre-upgrade',
  'post-upgrade',
  'trigger',
] as const;

export interface InstalledFolder {
  /** The folder's `M:` line, if it has one. */
  permissions: string;
  /** For each file name, the database lines that follow the file's `R:` line. */
  readonly files: Map<string, string>;
}

export interface Installed {
  /** The lines of the package's record that come before its files. */
  readonly head: string;
  readonly folders: Map<string, InstalledFolder>;
}

export function fieldOf({ head }: Installed, letter: string): string | undefined {
  return new RegExp(`(?:^|\\n)${letter}:([^\\n]*)`).exec(head)?.[1];
}

export function newRecord({ info, checksum, size, listedSize = size }: OpenPackage): Installed {
  const more = formatRecord({ r: info.replaces?.join(' ') || undefined, q: info.replaces_priority || undefined });
  return { head: Buffer.from(recordOf(info, checksum, listedSize) + more).toString('latin1'), folders: new Map() };
}

export interface Permissions {
  readonly uid: number;
  readonly gid: number;
  readonly mode: number;
  readonly attributes: ReadonlyMap<string, Buffer>;
}

/**
 * Computes apk's checksum of a file's extended attributes. It hashes each name and value, prefixed with its length, in
 * the order of the names.
 */
function attributesChecksum(attributes: ReadonlyMap<string, Buffer>): string {
  const hash = createHash('sha1');
  for (const [name, value] of [...attributes].sort(([a], [b]) => (a < b ? -1 : 1))) {
    for (const field of [Buffer.from(name, 'latin1'), value])
      hash.update(Buffer.from(field.length.toString(16).padStart(8, '0'), 'hex')).update(field);
  }
  return `:Q1${hash.digest('base64')}`;
}

/**
 * Formats the database line for an owner and a mode: `M:` for a folder, `a:` for a file. The default owner and mode
 * need no line, unless there are extended attributes.
 */
export function permissionsLine(letter: 'M' | 'a', { uid, gid, mode, attributes }: Permissions): string {
  const value = `${uid}:${gid}:${mode.toString(8)}${attributes.size > 0 ? attributesChecksum(attributes) : ''}`;
  return value === (letter === 'M' ? '0:0:755' : '0:0:644') ? '' : `${letter}:${value}\n`;
}

export function formatDatabase(all: readonly Installed[]): Buffer {
  const lines = all.flatMap(({ head, folders }) => [
    head,
    ...Array.from(folders, ([path, { permissions, files }]) => [
      `F:${path}\n${permissions}`,
      ...Array.from(files, ([name, more]) => `R:${name}\n${more}`),
    ]).flat(),
    '\n',
  ]);
  return Buffer.from(lines.join(''), 'latin1');
}

export function parseDatabase(bytes: Buffer): Installed[] {
  const records = bytes
    .toString('latin1')
    .split(/(?<=\n)\n/)
    .filter(Boolean);
  return records.map((record) => {
    const [head = '', ...folders] = record.split(/(?<=\n)F:/);
    const firstLineAndRest = (text: string): [string, string] => {
      const end = text.indexOf('\n');
      return [text.slice(0, end), text.slice(end + 1)];
    };
    const entries = folders.map((text): [string, InstalledFolder] => {
      const [own = '', ...files] = text.split(/(?<=\n)R:/);
      const [path, permissions] = firstLineAndRest(own);
      return [path, { permissions, files: new Map(files.map(firstLineAndRest)) }];
    });
    return { head, folders: new Map(entries) };
  });
}

/**
 * Makes the entries of scripts.tar for a package's scripts. apk runs the scripts from that archive when it later
 * upgrades or removes the package.
 */
export function scriptEntries({ info, checksum, control }: OpenPackage): Buffer[] {
  return SCRIPTS.flatMap((script) => {
    const text = control.get(`.${script}`);
    return text ? [tarFile(`${info.pkgname}-${info.pkgver}.${checksum}.${script}`, text, info.builddate, 0o755)] : [];
  });
}

export function triggersLine({ info, checksum }: OpenPackage): string {
  return info.triggers ? `${checksum} ${info.triggers}\n` : '';
}

/**
 * Lists the paths of a package's folders and files, decoded as UTF-8. Each comes with a function that changes the owner
 * in its record, which must already have a line for its owner.
 */
export function ownerSettersOf({ folders }: Installed): Map<string, (uid: number, gid: number) => void> {
  const setters = new Map<string, (uid: number, gid: number) => void>();
  const decoded = (path: string): string => Buffer.from(path, 'latin1').toString();
  const withOwner = (lines: string, uid: number, gid: number): string =>
    lines.replace(/^([Ma]):\d+:\d+/m, `$1:${uid}:${gid}`);
  for (const [path, folder] of folders) {
    if (path) setters.set(decoded(path), (...ids) => (folder.permissions = withOwner(folder.permissions, ...ids)));
    for (const [name, lines] of folder.files)
      setters.set(decoded(path ? `${path}/${name}` : name), (...ids) =>
        folder.files.set(name, withOwner(lines, ...ids)),
      );
  }
  return setters;
}
