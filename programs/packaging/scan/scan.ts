import { readlinkSync } from 'node:fs';
import { posix } from 'node:path';
import { type Elf, readElf } from '../elf/linkage';
import { type FileEntry, modeOf, readPart, walk } from '../../../lib/io/files';
import { nameMatcher } from '../../../recipes/format/glob';
import { isApkName } from '../../../packaging/contract/names';
import type { PublicFolders } from './public-folders';
import type { RootSpec } from '../../../packaging/contract/specs';

export const LONGEST_SHEBANG = 256;
const LONGEST_PKG_CONFIG = 256 * 1024;

export interface Shebang {
  /** A path, or a bare name if `env` looks it up. */
  readonly command: string;
  readonly arguments: string;
}

export interface Scanned extends FileEntry {
  readonly target?: string;
  readonly elf?: Elf;
  readonly shebang?: Shebang;
  /** The pkg-config modules that the file requires. */
  readonly requires?: readonly string[];
  /**
   * The name by which other files can depend on this file, such as so:libz.so.1 or cmd:ls. Unless `isPublic` is set,
   * only the packages of the same build can use it.
   */
  readonly provided?: string;
  readonly isPublic: boolean;
}

export function parseShebang(head: string): Shebang | undefined {
  const [, path, rest = ''] = /^#![ \t]*(\/[^\s\0]+)[ \t]*([^\r\n\0]*)/.exec(head) ?? [];
  if (!path) return undefined;
  const [, command, others = ''] =
    (posix.basename(path) === 'env' && /^(?:-S\s*)?([^\s=-][^\s=]*)(?:\s+(.*))?$/.exec(rest.trim())) || [];
  return command ? { command, arguments: others } : { command: path, arguments: rest.trim() };
}

/** The interpreter of a script. Unlike `parseShebang`, it also looks past the options and the variables of `env`. */
export function interpreterOf({ command, arguments: rest }: Shebang): string {
  const pastOptions = /^(?:(?:-\S*|\w+=\S*)\s+)*([^\s=-][^\s=]*)(?:\s|$)/;
  return (
    (posix.basename(command) === 'env'
      ? pastOptions.exec(rest.replaceAll(/(?<=^|\s)(-[uC])\s+/g, '$1'))?.[1]
      : undefined) ?? command
  );
}

export function parseRequires(text: string): string[] {
  const variables = new Map(
    Array.from(text.matchAll(/^([\w.]+)\s*=\s*(.*)$/gm), ([, name, value = '']) => [name, value]),
  );
  return Array.from(
    text.replaceAll('\\\n', ' ').matchAll(/^Requires(?:\.private|\.internal)?[ \t]*:([^#\n]*)/gm),
    ([, list = '']) => list,
  )
    .map((list) => list.replace(/\$\{([\w.]+)\}/g, (_, name: string) => variables.get(name) ?? ''))
    .flatMap((list) => list.replace(/[<>=!]=?\s*[^\s,]*/g, ' ').split(/[\s,]+/))
    .filter(Boolean);
}

/** Finds the kind, the provided name and the needs of each file of a package. */
export function scan(root: RootSpec, folders: PublicFolders): Scanned[] {
  return walk(root.path).map((entry): Scanned => {
    const { path, full, stat } = entry;
    const [folder, name] = [posix.dirname(path), posix.basename(path)];
    const isCommand =
      folders.cmd.includes(folder) && (stat.isSymbolicLink() || (stat.isFile() && (modeOf(entry) & 0o555) === 0o555));
    const command = isCommand ? { provided: `cmd:${name}`, isPublic: true } : { isPublic: false };
    const isPkgConfig = name.endsWith('.pc') && (stat.isFile() || stat.isSymbolicLink());
    const provision = isPkgConfig
      ? { provided: `pc:${name.slice(0, -3)}`, isPublic: folders.pc.includes(folder) }
      : command;
    if (stat.isSymbolicLink()) return { ...entry, ...provision, target: readlinkSync(full) };
    if (!stat.isFile() || path.startsWith('usr/lib/debug/')) return { ...entry, isPublic: false };
    if (isPkgConfig)
      return {
        ...entry,
        ...provision,
        requires: provision.isPublic ? parseRequires(readPart(full, 0, LONGEST_PKG_CONFIG).toString()) : [],
      };
    const elf = readElf(full);
    if (elf?.soname && !isCommand)
      return { ...entry, elf, provided: `so:${elf.soname}`, isPublic: folders.so.includes(folder) };
    return {
      ...entry,
      ...command,
      elf,
      shebang:
        elf || !(modeOf(entry) & 0o111) ? undefined : parseShebang(readPart(full, 0, LONGEST_SHEBANG).toString()),
    };
  });
}

/**
 * Makes a test for whether a name that was found in a root's public folders goes into `provides`. The name must be
 * valid in an APK, and must not match `ignoreProvides`.
 */
export function providesTest({ ignoreProvides = [] }: RootSpec): (name: string) => boolean {
  const isIgnored = nameMatcher(ignoreProvides);
  return (name) => isApkName(name) && !isIgnored(name);
}

export function publicNames(files: readonly Scanned[]): string[] {
  return [...new Set(files.flatMap(({ provided, isPublic }) => (provided && isPublic ? [provided] : [])))];
}

/**
 * Appends the version to a provided name, as in `cmd:ls=1.0-r0`. A library's version is the number at the end of its
 * soname, or 0 if there is none that apk 2 can parse.
 */
export function withVersion(name: string, version: string | undefined): string {
  const own = name.startsWith('so:') ? (/\.so\.(\d{1,17}(?:\.\d{1,17})*)$/.exec(name)?.[1] ?? '0') : version;
  return own ? `${name}=${own}` : name;
}
