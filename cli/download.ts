import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { EnvHttpProxyAgent, fetch } from 'undici';
import { withoutCredentials } from '../recipes/format/source';
import { VERSION } from '../recipes/version';

const CONCURRENCY = 6;
const ATTEMPTS = 3;
const FIRST_PAUSE_MS = 500;
const SILENCE_MS = 60_000;
const PROGRESS_EVERY_MS = 5000;

export interface Checksums {
  readonly sha256: string;
  readonly sha512: string;
}

/** Trying again will not help. */
class FinalError extends Error {}

/** Downloads each address once, keeping only its checksums. Progress goes to stderr. */
export async function checksumsOf(urls: Iterable<string>): Promise<Map<string, Checksums | Error>> {
  const distinct = new Set(urls);
  const results = new Map<string, Checksums | Error>();
  const dispatcher = new EnvHttpProxyAgent({ proxyTunnel: false, headersTimeout: SILENCE_MS, bodyTimeout: SILENCE_MS });
  await pLimit(CONCURRENCY).map(distinct, async (url) => {
    const result = await withRetries(url, dispatcher);
    results.set(url, result);
    console.error(
      `[${results.size}/${distinct.size}] ${result instanceof Error ? 'failed' : 'downloaded'} ${withoutCredentials(url)}`,
    );
  });
  await dispatcher.destroy();
  return results;
}

async function withRetries(url: string, dispatcher: EnvHttpProxyAgent): Promise<Checksums | Error> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await download(url, dispatcher);
    } catch (thrown) {
      const { message, cause } = thrown as Error;
      const error = new Error(cause instanceof Error && cause.message ? cause.message : message);
      if (thrown instanceof FinalError || attempt === ATTEMPTS) return error;
      console.error(`retrying ${withoutCredentials(url)}: ${error.message}`);
      await sleep(FIRST_PAUSE_MS * 2 ** (attempt - 1));
    }
  }
}

async function download(url: string, dispatcher: EnvHttpProxyAgent): Promise<Checksums> {
  const { username, password } = new URL(url);
  // The encoding is the one that BuildKit asks for and undoes, so that both see the same bytes.
  const headers: Record<string, string> = {
    accept: '*/*',
    'accept-encoding': 'gzip',
    'user-agent': `pkgsmith/${VERSION}`,
  };
  if (username)
    headers.authorization = `Basic ${Buffer.from(decodeURIComponent(`${username}:${password}`)).toString('base64')}`;
  const response = await fetch(withoutCredentials(url), { headers, dispatcher });
  if (!response.ok) {
    await response.body?.cancel();
    const passing = response.status >= 500 || [408, 429].includes(response.status);
    throw new (passing ? Error : FinalError)(`HTTP ${response.status} ${response.statusText}`);
  }
  const [sha256, sha512] = [createHash('sha256'), createHash('sha512')];
  let bytes = 0;
  const progress = setInterval(
    () => console.error(`${Math.round(bytes / 1e6)} MB of ${withoutCredentials(url)}`),
    PROGRESS_EVERY_MS,
  );
  try {
    for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      sha256.update(chunk);
      sha512.update(chunk);
      bytes += chunk.length;
    }
  } finally {
    clearInterval(progress);
  }
  return { sha256: sha256.digest('hex'), sha512: sha512.digest('hex') };
}
