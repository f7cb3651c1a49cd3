// Downloads as BuildKit makes them, so that the command and a build hash the same bytes.
import { createHash } from 'node:crypto';
import { STATUS_CODES } from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import pLimit from 'p-limit';
import { type Dispatcher, EnvHttpProxyAgent, request } from 'undici';
import { type FileSource, isHttpAddress, withoutCredentials } from '../recipes/format/source';
import { VERSION } from '../recipes/format/own-version';
import { HEAD_BYTES } from '../recipes/plan/wrong-answer';

const CONCURRENCY = 6;
const ATTEMPTS = 3;
const FIRST_PAUSE_MS = 500;
const SILENCE_MS = 60_000;
const PROGRESS_EVERY_MS = 5000;
const MOST_REDIRECTS = 10;

/** What is kept of a download. */
export interface Answer {
  readonly sha256: string;
  readonly sha512: string;
  readonly head: Buffer;
  readonly contentType?: string;
}

/** An error after which trying again will not help. */
class FinalError extends Error {}

/** Downloads each distinct address once. Progress goes to stderr. */
export async function downloadAll(sources: readonly FileSource[]): Promise<Map<FileSource, Answer | Error>> {
  const keyOf = ({ url, userAgent }: FileSource): string => `${url.value}\n${userAgent?.value ?? ''}`;
  const distinct = new Map(sources.map((source) => [keyOf(source), source]));
  const results = new Map<string, Answer | Error>();
  const dispatcher = new EnvHttpProxyAgent({ proxyTunnel: false, headersTimeout: SILENCE_MS, bodyTimeout: SILENCE_MS });
  await pLimit(CONCURRENCY).map(distinct, async ([key, source]) => {
    const result = await withRetries(source, dispatcher);
    results.set(key, result);
    console.error(
      `[${results.size}/${distinct.size}] ${result instanceof Error ? 'failed' : 'downloaded'} ${withoutCredentials(source.url.value)}`,
    );
  });
  await dispatcher.destroy();
  return new Map(sources.map((source) => [source, results.get(keyOf(source)) as Answer | Error]));
}

async function withRetries(source: FileSource, dispatcher: Dispatcher): Promise<Answer | Error> {
  const url = source.url.value;
  if (!isHttpAddress(url)) return new Error('it is not an HTTP or HTTPS address');
  for (let attempt = 1; ; attempt++) {
    try {
      return await digest(await get(url, source.userAgent?.value ?? `pkgsmith/${VERSION}`, dispatcher), url);
    } catch (thrown) {
      const { message, code } = thrown as NodeJS.ErrnoException;
      const error = new Error(message || code);
      if (thrown instanceof FinalError || attempt === ATTEMPTS) return error;
      console.error(`retrying ${withoutCredentials(url)}: ${error.message}`);
      await sleep(FIRST_PAUSE_MS * 2 ** (attempt - 1));
    }
  }
}

/**
 * Follows redirects. Credentials are sent only if the address holds them, as it still does after a relative redirect.
 */
async function get(address: string, userAgent: string, dispatcher: Dispatcher): Promise<Dispatcher.ResponseData> {
  for (let url = new URL(address), redirects = 0; redirects < MOST_REDIRECTS; redirects++) {
    const headers: Record<string, string> = { accept: '*/*', 'accept-encoding': 'gzip', 'user-agent': userAgent };
    if (url.username)
      headers.authorization = `Basic ${Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64')}`;
    const response = await request(withoutCredentials(url.href), { headers, dispatcher });
    const { statusCode: status, body } = response;
    if (status < 300) return response;
    await body.dump();
    const location = firstOf(response.headers.location);
    if (!location || ![301, 302, 303, 307, 308].includes(status)) {
      const isPassing = status >= 500 || [408, 429].includes(status);
      throw new (isPassing ? Error : FinalError)(`HTTP ${status} ${STATUS_CODES[status] ?? ''}`.trim());
    }
    url = new URL(location, url);
  }
  throw new FinalError('it redirects without end');
}

const firstOf = (header: string | string[] | undefined): string | undefined => [header].flat()[0];

/** BuildKit undoes the one encoding that it asks for. Under any other, such as x-gzip, it keeps the bytes as sent. */
function contentOf({ headers, body }: Dispatcher.ResponseData): Readable {
  const isGzip = firstOf(headers['content-encoding'])?.toLowerCase() === 'gzip';
  // A failure of either stream reaches the reader of the last one.
  return isGzip ? pipeline(body, createGunzip(), () => undefined) : body;
}

async function digest(response: Dispatcher.ResponseData, url: string): Promise<Answer> {
  const [sha256, sha512] = [createHash('sha256'), createHash('sha512')];
  let head = Buffer.alloc(0);
  let bytes = 0;
  const progress = setInterval(
    () => console.error(`${Math.round(bytes / 1e6)} MB of ${withoutCredentials(url)}`),
    PROGRESS_EVERY_MS,
  );
  try {
    for await (const chunk of contentOf(response) as AsyncIterable<Buffer>) {
      sha256.update(chunk);
      sha512.update(chunk);
      if (bytes < HEAD_BYTES) head = Buffer.concat([head, chunk.subarray(0, HEAD_BYTES - bytes)]);
      bytes += chunk.length;
    }
  } finally {
    clearInterval(progress);
  }
  const contentType = firstOf(response.headers['content-type']);
  return { sha256: sha256.digest('hex'), sha512: sha512.digest('hex'), head, contentType };
}
