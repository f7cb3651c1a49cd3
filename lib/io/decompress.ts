import { createReadStream, existsSync, type ReadStream, statSync } from 'node:fs';
import { Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { readPart } from './files';
import { unlz4 } from './lz4';
import { outputOf } from './programs';
import { BLOCK, isTarHeader } from './tar';

/** A byte range of a file. */
export interface Stretch {
  readonly start: number;
  readonly size: number;
}

export type Decoder = (file: string, stretch?: Stretch) => AsyncIterable<Buffer>;

const streamOf = (file: string, stretch?: Stretch): ReadStream =>
  createReadStream(file, {
    highWaterMark: 1024 * 1024,
    ...(stretch && { start: stretch.start, end: stretch.start + stretch.size - 1 }),
  });

const ZSTD_WINDOW_LOG_MAX = 100;
const program =
  (...command: string[]): Decoder =>
  (file, stretch) =>
    outputOf(command, streamOf(file, stretch));
/** The xz program also reads lzip and the old lzma format. */
const xz = program('xz', '-dc');

/**
 * Decompresses zstd frame by frame. Node's decoder stops after one frame, and parallel compressors write many frames.
 */
async function* unzstd(
  file: string,
  stretch: Stretch = { start: 0, size: statSync(file).size },
): AsyncGenerator<Buffer> {
  const { createZstdDecompress } = zlib as unknown as {
    createZstdDecompress: (options: object) => Transform & { bytesWritten: number };
  };
  for (let { start } = stretch, end = start + stretch.size; start < end;) {
    const [input, decoder] = [
      streamOf(file, { start, size: end - start }),
      createZstdDecompress({ params: { [ZSTD_WINDOW_LOG_MAX]: 31 } }),
    ];
    yield* input.pipe(decoder) as AsyncIterable<Buffer>;
    input.destroy();
    start += decoder.bytesWritten;
  }
}

/**
 * The decoder for each compression format, with a pattern for a file's first bytes in hexadecimal. The decoders must
 * also work outside our image, because the CLI uses them.
 */
const DECODERS: readonly (readonly [RegExp, Decoder])[] = [
  [/^1f8b/, (file, stretch) => streamOf(file, stretch).pipe(zlib.createGunzip({ chunkSize: 256 * 1024 }))],
  [
    /^425a68/,
    (...input) => (existsSync('/bin/busybox') ? program('/bin/busybox', 'bzcat') : program('bzip2', '-dc'))(...input),
  ],
  [/^(fd377a585a00|4c5a4950)/, xz],
  [/^(28b52ffd|5.2a4d18)/, 'createZstdDecompress' in zlib ? unzstd : program('zstd', '-dc')],
  [
    /^04224d18/,
    (file, stretch = { start: 0, size: statSync(file).size }) =>
      Readable.from(unlz4(readPart(file, stretch.start, stretch.size))),
  ],
  // lzma has no signature: its settings come first, then a length that is unknown or plausible, then a zero.
  [/^[\da-e].{9}(f{16}|.{10}0{6})00/, xz],
];

/** The decoder for a file that starts with these bytes. It is undefined if the file is not compressed. */
export function decoderFor(head: Buffer): Decoder | undefined {
  return DECODERS.find(([magic]) => magic.test(head.toString('hex')))?.[1];
}

/** Streams the content of a file or of a byte range of it, and decompresses the content if it is compressed. */
export function decompressed(
  file: string,
  stretch: Stretch = { start: 0, size: statSync(file).size },
): AsyncIterable<Buffer> | Buffer[] {
  if (stretch.size === 0) return [];
  const head = readPart(file, stretch.start, Math.min(BLOCK, stretch.size));
  return ((isTarHeader(head) ? undefined : decoderFor(head)) ?? streamOf)(file, stretch);
}

/**
 * Reads a repository index as text, with one character for each byte. Throws if the index unpacks to more than 300
 * times its size, though 16 MiB is always allowed and 500 MiB is the maximum.
 */
export async function indexText(file: string): Promise<string> {
  const most = Math.min(500 * 2 ** 20, Math.max(16 * 2 ** 20, 300 * statSync(file).size));
  const pieces: string[] = [];
  let size = 0;
  for await (const chunk of decompressed(file)) {
    if ((size += chunk.length) > most) throw new Error(`it unpacks to more than ${most} bytes, which is the limit`);
    pieces.push(chunk.toString('latin1'));
  }
  return pieces.join('');
}
