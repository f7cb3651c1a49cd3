// Downloads a file as wget does. BuildKit unpacks an answer that is labelled `Content-Encoding: gzip`, and this does not.
import { createHash } from 'node:crypto';
import { appendFileSync, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { eachChunk, hashFile, withFile } from '../lib/io/files';
import { withHttp } from '../lib/net/http';

/**
 * Downloads a file and checks its hash, unless `expected` is empty. `pin` is the line that tells later builds to use
 * this program first.
 */
export async function downloadAsSent([
  url = '',
  path = '',
  algorithm = '',
  expected = '',
  pinsFile = '',
  pin = '',
]: string[]): Promise<void> {
  await withHttp((client) =>
    client.get(url, { 'accept-encoding': 'identity' }, ({ content }) => pipeline(content, createWriteStream(path))),
  );
  const hash = createHash(algorithm);
  withFile(path, 'r', (descriptor) => eachChunk(descriptor, (piece) => hash.update(piece)));
  const actual = hash.digest('hex');
  if (expected && actual !== expected) throw new Error(`${algorithm} mismatch: expected ${expected}, got ${actual}`);
  appendFileSync(pinsFile, `${pin} ${hashFile(path, 'sha256')}\n`);
}
