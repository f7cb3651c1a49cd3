import { createReadStream, existsSync } from 'node:fs';
import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import { readPart } from './files';
import { outputOf } from './programs';

export type Decoder = (file: string) => AsyncIterable<Buffer>;

const ZSTD_WINDOW_LOG_MAX = 100;
const program =
  (...command: string[]): Decoder =>
  (file) =>
    outputOf(command, createReadStream(file));
/** The xz program also reads lzip and the old lzma format. */
const xz = program('xz', '-dc');

/** Node's decoder stops after one frame, and parallel compressors write many. */
async function* unzstd(file: string): AsyncGenerator<Buffer> {
  const { createZstdDecompress } = zlib as unknown as {
    createZstdDecompress: (options: object) => Transform & { bytesWritten: number };
  };
  for (let start = 0; readPart(file, start, 1).length > 0;) {
    const [input, decoder] = [
      createReadStream(file, { start }),
      createZstdDecompress({ params: { [ZSTD_WINDOW_LOG_MAX]: 31 } }),
    ];
    yield* input.pipe(decoder) as AsyncIterable<Buffer>;
    input.destroy();
    start += decoder.bytesWritten;
  }
}

/** The decoder for each format, found by a file's first bytes in hexadecimal. The command may run outside our image. */
const DECODERS: readonly (readonly [RegExp, Decoder])[] = [
  [/^1f8b/, (file) => createReadStream(file).pipe(zlib.createGunzip())],
  [
    /^425a68/,
    (file) => (existsSync('/bin/busybox') ? program('/bin/busybox', 'bzcat') : program('bzip2', '-dc'))(file),
  ],
  [/^(fd377a585a00|4c5a4950)/, xz],
  [/^(28b52ffd|5.2a4d18)/, 'createZstdDecompress' in zlib ? unzstd : program('zstd', '-dc')],
  // lzma has no signature: its settings come first, then a length that is unknown or plausible, then a zero.
  [/^[\da-e].{9}(f{16}|.{10}0{6})00/, xz],
];

/** The decoder for a file that starts with these bytes. It is undefined if the file is not compressed. */
export function decoderFor(head: Buffer): Decoder | undefined {
  return DECODERS.find(([magic]) => magic.test(head.toString('hex')))?.[1];
}
