// Compresses manuals and info pages with gzip, as Debian, Fedora, SUSE and Alpine want them.
import { lstatSync, readlinkSync } from 'node:fs';
import { posix } from 'node:path';
import { linkKeyOf, type PackedFile } from '../../../lib/apk/package-writer';
import { type FileEntry, modeOf } from '../../../lib/io/files';
import { madeFile } from './made-files';
import { markedGzipOf } from './marked-gzip';

const PAGE = /^usr\/share\/(man\/([^/]+\/)?man[^/]+\/[^/]+|info\/[^/]+\.info(-\d+)?)$/;
const COMPRESSED = /\.(gz|bz2|xz|lzma|zst|Z)$/;
const MOST_LINKS = 40;

export const isPagePath = (path: string): boolean => PAGE.test(path);

/** The path in the package that a symlink names. */
export const linkedPathOf = ({ path, full }: FileEntry): string =>
  posix.resolve('/', posix.dirname(path), readlinkSync(full, 'utf8')).slice(1);

const withSuffix = (name: Buffer): Buffer => Buffer.concat([name, Buffer.from('.gz')]);

/**
 * Returns the files that stay as they are, and the entries that replace the others. A symlink to a manual gets the
 * compressed file as its target. If the symlink is in a folder of manuals, its own name gets `.gz` too. A target in
 * another package is assumed to be compressed.
 */
export function compressManuals(files: readonly PackedFile[]): { kept: PackedFile[]; made: PackedFile[] } {
  const byPath = new Map(files.map((file) => [file.path, file]));
  const getsSuffix = (path: string, links = 0): boolean => {
    if (!isPagePath(path) || COMPRESSED.test(path) || byPath.has(`${path}.gz`) || links > MOST_LINKS) return false;
    const file = byPath.get(path);
    return file?.stat.isSymbolicLink() ? getsSuffix(linkedPathOf(file), links + 1) : (file?.stat.isFile() ?? true);
  };
  const [kept, made] = [[] as PackedFile[], [] as PackedFile[]];
  const firstNames = new Map<string, PackedFile>();
  for (const file of files) {
    const name = getsSuffix(file.path) ? withSuffix(file.raw) : file.raw;
    if (file.stat.isSymbolicLink() && getsSuffix(linkedPathOf(file))) {
      made.push(madeFile(name, { target: withSuffix(readlinkSync(file.full, 'buffer')) }, file));
    } else if (name !== file.raw) {
      const sameAs = firstNames.get(linkKeyOf(file));
      const page = madeFile(name, sameAs ? { sameAs } : { bytes: markedGzipOf(file), mode: modeOf(file) }, file);
      firstNames.set(linkKeyOf(file), sameAs ?? page);
      made.push(page);
    } else kept.push(file);
  }
  // Each file is examined again, because its link count was read before its other hard links were made.
  return { kept, made: made.map((file) => ({ ...file, stat: lstatSync(file.full, { bigint: true }) })) };
}
