// Makes the files that a format adds to a package, or packs in place of the build's files.
import { chmodSync, linkSync, lstatSync, mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import { once } from '../../../lib/io/once';

/** The content of a new entry. */
export type Content =
  | { readonly bytes: Buffer | string; readonly mode?: number }
  | { readonly target: Buffer | string }
  | { readonly sameAs: PackedFile }
  | 'folder';

const scratchFolder = once(() => mkdtempSync(join(tmpdir(), 'made-')));
let count = 0;

/** Makes an entry in a temporary folder. It takes its time and its owner from `like`. */
export function madeFile(
  path: Buffer | string,
  content: Content,
  like: Partial<PackedFile> & { time: number },
): PackedFile {
  const full = Buffer.from(join(scratchFolder(undefined), String(count++)));
  if (content === 'folder') {
    mkdirSync(full);
    chmodSync(full, 0o755);
  } else if ('target' in content) symlinkSync(content.target, full);
  else if ('sameAs' in content) linkSync(content.sameAs.full, full);
  else {
    writeFileSync(full, content.bytes);
    chmodSync(full, content.mode ?? 0o644);
  }
  const raw = Buffer.from(path);
  return { ...like, path: raw.toString(), raw, full, stat: lstatSync(full, { bigint: true }) };
}

/**
 * Adds entries to a package's files, with the folders that lead to them. An entry is left out if the package has that
 * path already, or has a symlink on the way to it. The result has each folder right before its content.
 */
export function withMadeFiles(files: readonly PackedFile[], made: readonly PackedFile[]): readonly PackedFile[] {
  if (made.length === 0) return files;
  const keyOf = (raw: Buffer): string => raw.toString('latin1').replaceAll('/', '\0');
  const all = new Map(files.map((file) => [keyOf(file.raw), file]));
  for (const file of made) {
    const key = keyOf(file.raw);
    const folders = Array.from(key.matchAll(/\0/g), ({ index }) => file.raw.subarray(0, index));
    if (all.has(key) || folders.some((folder) => all.get(keyOf(folder))?.stat.isDirectory() === false)) continue;
    for (const folder of folders)
      if (!all.has(keyOf(folder))) all.set(keyOf(folder), madeFile(folder, 'folder', { time: file.time }));
    all.set(key, file);
  }
  return [...all].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, file]) => file);
}
