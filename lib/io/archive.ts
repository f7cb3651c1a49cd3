import { createReadStream } from 'node:fs';
import { promisify } from 'node:util';
import { open, type Options, type ZipFile } from 'yauzl';
import { decoderFor, decompressed } from './decompress';
import { readPart } from './files';
import { BLOCK, isTarHeader } from './tar';
import { TarError, TarReader } from './tar-reader';
import { zipAsTar } from './zip';

const ZIP = /^504b(0304|0506)/;
/** The signatures of gzip, bzip2, xz, lzip and zstd, and the usual start of an lzma file. */
const COMPRESSED = /^(1f8b08|425a683[1-9]|fd377a585a00|4c5a4950|28b52ffd|5.2a4d18|5d0000.{4}f{16})/;

/**
 * Streams a zip file, or a tar file with any compression, as uncompressed tar. The format is detected from the content.
 */
export async function* asTar(file: string): AsyncGenerator<Buffer> {
  const start = readPart(file, 0, BLOCK);
  const decoder = isTarHeader(start) ? undefined : ZIP.test(start.toString('hex')) ? zipAsTar : decoderFor(start);
  let head = Buffer.alloc(0);
  for await (const chunk of decoder ? decoder(file) : (createReadStream(file) as AsyncIterable<Buffer>)) {
    if (head.length >= BLOCK) {
      yield chunk;
      continue;
    }
    head = Buffer.concat([head, chunk]);
    if (isTarHeader(head)) yield head;
    else if (head.length >= BLOCK) break;
  }
  if (isTarHeader(head)) return;
  const text = JSON.stringify(head.toString('latin1', 0, 40));
  throw new Error(`it is not a tar or zip archive with files in it; its content starts with ${text}`);
}

/** Reads a stream to its end, and throws if it is a tar file that stops early. */
async function readToEnd(chunks: AsyncIterable<Buffer> | Buffer[], needsClosingBlock: boolean): Promise<void> {
  let reader: TarReader | undefined = new TarReader(() => undefined);
  let [size, tail] = [0, Buffer.alloc(0)];
  for await (const chunk of chunks) {
    size += chunk.length;
    tail = Buffer.concat([tail, chunk.subarray(-BLOCK)]).subarray(-BLOCK);
    try {
      reader?.write(chunk);
    } catch (error) {
      // The content is not a tar file, or it has entries that only GNU tar can read.
      if (!(error instanceof TarError)) throw error;
      reader = undefined;
    }
  }
  if (!reader || size < BLOCK) return;
  reader.end();
  if (needsClosingBlock && tail.some(Boolean)) throw new TarError('it has no closing block');
}

/**
 * Throws if a zip, tar or compressed file is truncated or damaged. A file of any other kind passes. If the file cannot
 * be checked because a decompression program is missing, returns a message that says so.
 */
export async function checkWhole(file: string): Promise<string | undefined> {
  const start = readPart(file, 0, BLOCK);
  const [isTar, signature] = [isTarHeader(start), start.toString('hex')];
  try {
    if (isTar || COMPRESSED.test(signature)) await readToEnd(decompressed(file), isTar);
    // The list of a zip file's entries is at its end.
    else if (ZIP.test(signature))
      (await promisify<string, Options, ZipFile>(open)(file, { lazyEntries: true })).close();
    return undefined;
  } catch (error) {
    const { message } = error as Error;
    if (message.endsWith('is not on PATH')) return message;
    throw new Error(`the archive is cut or damaged: ${message}`, { cause: error });
  }
}
