import { createReadStream, readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { decoderFor } from '../io/decompress';
import { readPart } from '../io/files';
import { outputOf } from '../io/programs';
import { BLOCK, isTarHeader } from '../io/tar';
import { zipAsTar } from './zip';

const ZIP = /^504b(0304|0506)/;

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
  const decoder = isTarHeader(head) ? undefined : ZIP.test(head.toString('hex')) ? zipAsTar : decoderFor(head);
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
