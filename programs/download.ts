// Downloads a file exactly as the server sends it, like wget. BuildKit's own download decompresses a response that is
// labelled `Content-Encoding: gzip`, and this program does not.
import { createHash } from 'node:crypto';
import { appendFileSync, createWriteStream, writeFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { eachChunk, hashFile, withFile } from '../lib/io/files';
import { type Response, Stall, withHttp } from '../lib/net/http';
import { type ServerState, TRIAL_FLAG } from '../lib/net/timeout';

/**
 * Probes a server: reads a file for a limited time without keeping it, and writes the resulting `ServerState` to a
 * file.
 */
async function tryServer([url = '', , out = '', milliseconds, userAgent]: string[]): Promise<void> {
  const read = async ({ content }: Response): Promise<ServerState> => {
    const end = performance.now() + Number(milliseconds);
    // The first piece does not count, because a server may stall right after it.
    const pieces = content[Symbol.asyncIterator]();
    for (let count = 0; !(await pieces.next()).done; count++) {
      if (count === 0 || performance.now() < end) continue;
      await pieces.return?.();
      return 'sending';
    }
    return 'complete';
  };
  const headers = { 'accept-encoding': 'identity', 'user-agent': userAgent || undefined };
  const state = await withHttp((client) => client.get(url, headers, read), 1).catch((error: unknown): ServerState =>
    error instanceof Stall ? 'stalled' : 'unknown',
  );
  writeFileSync(out, state);
}

/**
 * Downloads a file, or only probes its server if the second argument is `TRIAL_FLAG`. The first argument is the URL.
 */
export const downloadAsSent = (args: string[]): Promise<void> => (args[1] === TRIAL_FLAG ? tryServer : saveFile)(args);

/**
 * Downloads a file and checks its hash, unless `expected` is empty. It then appends `pin` and the file's SHA-256 to
 * `pinsFile`, which tells later builds to try this program first.
 */
async function saveFile([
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
