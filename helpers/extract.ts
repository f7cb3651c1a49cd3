import { createReadStream, readdirSync } from 'node:fs';
import { basename } from 'node:path';
import type { Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';
import { readPart } from '../io/files';
import { outputOf } from '../io/programs';
import { BLOCK, isTarHeader } from '../io/tar';
import { zipAsTar } from './zip';

type Decoder = (file: string) => AsyncIterable<Buffer>;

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

/** The decoder for each format, found by a file's first bytes in hexadecimal. */
const DECODERS: readonly (readonly [RegExp, Decoder])[] = [
  [/^1f8b/, (file) => createReadStream(file).pipe(zlib.createGunzip())],
  [/^425a68/, program('/bin/busybox', 'bzcat')],
  [/^(fd377a585a00|4c5a4950)/, xz],
  [/^(28b52ffd|5.2a4d18)/, unzstd],
  [/^504b(0304|0506)/, zipAsTar],
  // lzma has no signature: its settings come first, then a length that is unknown or plausible, then a zero.
  [/^[\da-e].{9}(f{16}|.{10}0{6})00/, xz],
];

async function* checked(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let head = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (head.length >= BLOCK) {
      yield chunk;
      continue;
    }
    head = Buffer.concat([head, chunk]);
    if (isTarHeader(head)) yield head;
    else if (head.length >= BLOCK) break;
  }
  if (isTarHeader(head)) return;
  const start = JSON.stringify(head.toString('latin1', 0, 40));
  throw new Error(`it is not a tar or zip archive with files in it; its content starts with ${start}`);
}

/** GNU tar does the writing. It refuses a path with `..`, and one that goes through a symlink leading out. */
export async function extract(file: string, destination: string, strip: number): Promise<void> {
  const head = readPart(file, 0, BLOCK);
  const decoder = isTarHeader(head) ? undefined : DECODERS.find(([magic]) => magic.test(head.toString('hex')))?.[1];
  const tar = [
    'tar',
    '--extract',
    '--no-same-owner',
    '--delay-directory-restore',
    `--strip-components=${strip}`,
    '-C',
    destination,
  ];
  try {
    await buffer(outputOf(tar, checked(decoder ? decoder(file) : createReadStream(file))));
    if (readdirSync(destination).length === 0) throw new Error(`nothing is left of it with "strip: ${strip}"`);
  } catch (error) {
    throw new Error(`cannot extract ${basename(file)}: ${(error as Error).message}`, { cause: error });
  }
}
