// Writes /etc/ld.so.cache. Without that file, glibc's loader finds no library in the folders that ld.so.conf adds.
import { statSync } from 'node:fs';
import { posix } from 'node:path';
import { readElf } from '../packaging/elf/linkage';
import { pathMatcher } from '../../recipes/format/glob';
import type { RootFiles } from './root-files';

const SIGNATURE = 'glibc-ld.so.cache1.1';
const [HEADER_BYTES, ENTRY_BYTES] = [48, 24];
const DEFAULT_FOLDERS = ['/usr/lib', '/lib', '/usr/lib64', '/lib64'];

/**
 * The flags of a cache entry for each architecture: 3 for glibc, plus the bits for the ABI. The loader ignores entries
 * with other flags.
 */
const FLAGS = new Map(
  Object.entries({
    x86_64: 0x303,
    aarch64: 0xa03,
    s390x: 0x403,
    ppc64: 0x503,
    ppc64le: 0x503,
    armv7: 0x903,
    armhf: 0x903,
    riscv64: 0x1003,
    loongarch64: 0x1203,
  }),
);

function foldersIn(files: RootFiles, path: string, seen = new Set<string>()): string[] {
  if (seen.has(path)) return [];
  seen.add(path);
  return files
    .read(path)
    .split('\n')
    .flatMap((written) => {
      const line = written.replace(/#.*/, '').trim();
      const included = /^include\s+(.+)/.exec(line)?.[1];
      if (!included) return line.startsWith('/') ? [line] : [];
      const pattern = posix.resolve(posix.dirname(path), included);
      const names = files.list(posix.dirname(pattern)).filter(pathMatcher(posix.basename(pattern)));
      return names.flatMap((name) => foldersIn(files, posix.join(posix.dirname(pattern), name), seen));
    });
}

/**
 * Makes the key by which cache entries are sorted for the loader's binary search. In the loader's order, runs of digits
 * compare as numbers, and come after other characters.
 */
function sortKey(name: string): string {
  return name.replace(/\d+/g, (digits) => `\uffff${digits.padStart(20, '0')}`);
}

/** The folders in which the loader of a root finds libraries, in order. */
export const libraryFoldersOf = (files: RootFiles): string[] => [
  ...foldersIn(files, '/etc/ld.so.conf'),
  ...DEFAULT_FOLDERS,
];

/** Writes the cache for the libraries in `folders`. By default those are the root's own, if it has an ld.so.conf. */
export function writeLoaderCache(files: RootFiles, architecture: string, folders?: readonly string[]): void {
  if (!folders && !files.find('/etc/ld.so.conf')) return;
  const libraries = new Map<string, string>();
  let isBigEndian = false;
  for (const folder of folders ?? libraryFoldersOf(files)) {
    for (const name of files.list(folder).filter((one) => /^(lib|ld).*\.so/.test(one) && !libraries.has(one))) {
      const found = files.find(`${folder}/${name}`);
      const elf = found && statSync(found).isFile() ? readElf(found) : undefined;
      // A library for another word size is skipped, because the loader would offer it to programs that cannot load it.
      if (!elf || elf.architecture.includes('/64/') !== /64|s390x/.test(architecture)) continue;
      if (name === (elf.soname ?? name) || name.endsWith('.so')) libraries.set(name, posix.join(folder, name));
      isBigEndian = elf.architecture.endsWith('/be');
    }
  }

  const entries = [...libraries].sort(([a], [b]) => (sortKey(a) < sortKey(b) ? 1 : -1));
  const strings = entries.map(([, path]) => Buffer.from(`${path}\0`));
  const table = Buffer.alloc(HEADER_BYTES + entries.length * ENTRY_BYTES);
  const write = (values: readonly number[], at: number): void =>
    values.forEach((value, index) => table[isBigEndian ? 'writeUInt32BE' : 'writeUInt32LE'](value, at + 4 * index));
  let offset = table.length;
  for (const [index, [name]] of entries.entries()) {
    const end = offset + (strings[index]?.length ?? 0);
    // The entry's name points into the end of its path string, so the name is not stored separately.
    write(
      [FLAGS.get(architecture) ?? 3, end - 1 - Buffer.byteLength(name), offset],
      HEADER_BYTES + index * ENTRY_BYTES,
    );
    offset = end;
  }
  table.write(SIGNATURE);
  write([entries.length, offset - table.length], SIGNATURE.length);
  table[SIGNATURE.length + 8] = isBigEndian ? 3 : 2;
  files.write('/etc/ld.so.cache', Buffer.concat([table, ...strings]));
}
