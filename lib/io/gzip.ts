// Writes gzip on all processors. The blocks have a fixed size, so the bytes do not depend on the number of processors.
import { writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { constants, crc32, deflateRaw } from 'node:zlib';

const BLOCK_SIZE = 1024 * 1024;
const WINDOW = 32 * 1024;
const MOST_AT_ONCE = 6;
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3]);
/** A last block with no content. */
const END = Buffer.from([3, 0]);

/**
 * Compresses `pieces` into a file, starting at the offset `start`, and returns the compressed and uncompressed sizes.
 * The iterator may reuse a piece's buffer once the next piece is requested.
 */
export async function writeGzip(
  pieces: Iterable<Buffer>,
  descriptor: number,
  start = 0,
): Promise<{ size: number; plainSize: number }> {
  const pending: Promise<Buffer>[] = [];
  let [block, filled, size, plainSize, checksum] = [Buffer.allocUnsafe(BLOCK_SIZE), 0, 0, 0, 0];
  let dictionary: Buffer | undefined;
  const write = (bytes: Buffer): void => {
    for (let done = 0; done < bytes.length;)
      done += writeSync(descriptor, bytes, done, bytes.length - done, start + size + done);
    size += bytes.length;
  };
  const flush = async (most: number): Promise<void> => {
    const plain = block.subarray(0, filled);
    if (filled > 0)
      pending.push(
        promisify(deflateRaw)(plain, {
          dictionary,
          finishFlush: constants.Z_SYNC_FLUSH,
          chunkSize: BLOCK_SIZE + WINDOW,
        }),
      );
    [checksum, plainSize, dictionary] = [
      filled > 0 ? crc32(plain, checksum) : checksum,
      plainSize + filled,
      plain.subarray(-WINDOW),
    ];
    [block, filled] = [Buffer.allocUnsafe(BLOCK_SIZE), 0];
    while (pending.length > most) write(await (pending.shift() as Promise<Buffer>));
  };
  write(HEADER);
  for (const piece of pieces) {
    for (let at = 0; at < piece.length;) {
      const count = piece.copy(block, filled, at);
      [at, filled] = [at + count, filled + count];
      if (filled === BLOCK_SIZE) await flush(MOST_AT_ONCE - 1);
    }
  }
  await flush(0);
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(checksum, 0);
  trailer.writeUInt32LE(plainSize % 2 ** 32, 4);
  write(Buffer.concat([END, trailer]));
  return { size, plainSize };
}
