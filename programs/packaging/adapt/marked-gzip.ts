// A file that pkgsmith compresses for a package has a comment in its gzip header, with the path and the mode that the
// file has in the build. So a published package can give its dependents the same files as its build.
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { type FileEntry, modeOf, readPart } from '../../../lib/io/files';

const [HEADER_SIZE, FLAGS_OFFSET, HAS_COMMENT] = [10, 3, 16];
const LONGEST_COMMENT = 4200;

export function markedGzipOf(file: FileEntry): Buffer {
  const plain = gzipSync(readFileSync(file.full), { level: 9 });
  plain[FLAGS_OFFSET] = HAS_COMMENT;
  const comment = [Buffer.from(`pkgsmith ${modeOf(file).toString(8)} `), file.raw, Buffer.alloc(1)];
  return Buffer.concat([plain.subarray(0, HEADER_SIZE), ...comment, plain.subarray(HEADER_SIZE)]);
}

/** Reads the comment of a file that `markedGzipOf` has made. For any other file, the result is undefined. */
export function originOfGzip({ path, full, stat }: FileEntry): { raw: Buffer; mode: number } | undefined {
  if (!stat.isFile() || !path.endsWith('.gz')) return undefined;
  const head = readPart(full, 0, LONGEST_COMMENT).toString('latin1');
  const [, mode, origin] = /^\x1f\x8b\x08\x10.{6}pkgsmith ([0-7]{1,4}) ([^\0]+)\0/s.exec(head) ?? [];
  return mode && origin ? { raw: Buffer.from(origin, 'latin1'), mode: parseInt(mode, 8) } : undefined;
}
