import { createReadStream } from 'node:fs';
import { decoderFor } from './decompress';
import { readPart } from './files';
import { BLOCK, isTarHeader } from './tar';
import { zipAsTar } from './zip';

const ZIP = /^504b(0304|0506)/;

/** A zip file or a tar file of any compression, told by its content, as plain tar. */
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
