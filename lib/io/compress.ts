// Compresses a stream into a file with gzip, xz or zstd. The bytes do not depend on the number of processors.
import { writeSync } from 'node:fs';
import { Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { writeGzip } from './gzip';
import { outputOf } from './programs';

/** The level and the file extension of each compressor. */
export const COMPRESSORS = {
  gzip: { level: 6, extension: 'gz' },
  xz: { level: 6, extension: 'xz' },
  zstd: { level: 12, extension: 'zst' },
} as const;

const [ZSTD_LEVEL, ZSTD_CHECKSUM] = [100, 201];

function zstdOf(input: Iterable<Buffer>): AsyncIterable<Buffer> {
  const { level } = COMPRESSORS.zstd;
  const { createZstdCompress } = zlib as { createZstdCompress?: (options: object) => Transform };
  if (!createZstdCompress) return outputOf(['zstd', `-${level}`, '-c'], input);
  const compressor = createZstdCompress({ params: { [ZSTD_LEVEL]: level, [ZSTD_CHECKSUM]: 1 } });
  return Readable.from(input)
    .on('error', (error) => compressor.destroy(error))
    .pipe(compressor);
}

/**
 * Compresses `pieces` into a file, starting at the offset `start`, and returns the compressed and uncompressed sizes.
 * The iterator may reuse a piece's buffer once the next piece is requested.
 */
export async function writeCompressed(
  compressor: keyof typeof COMPRESSORS,
  pieces: Iterable<Buffer>,
  descriptor: number,
  start = 0,
): Promise<{ size: number; plainSize: number }> {
  if (compressor === 'gzip') return writeGzip(pieces, descriptor, start);
  let [size, plainSize] = [0, 0];
  function* copies(): Generator<Buffer> {
    for (const piece of pieces) {
      plainSize += piece.length;
      if (piece.length > 0) yield Buffer.from(piece);
    }
  }
  // With `--threads=0`, xz cuts its input into the same blocks even if there is only one processor.
  const xz = ['xz', `-${COMPRESSORS.xz.level}`, '--threads=0', '-c'];
  for await (const chunk of compressor === 'xz' ? outputOf(xz, copies()) : zstdOf(copies())) {
    for (let done = 0; done < chunk.length;)
      done += writeSync(descriptor, chunk, done, chunk.length - done, start + size + done);
    size += chunk.length;
  }
  return { size, plainSize };
}
