// An HTTP client that makes requests in the same way as BuildKit, so that the CLI and a build download the same bytes.
import { STATUS_CODES } from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import pLimit from 'p-limit';
import { Agent, type Dispatcher, ProxyAgent, request } from 'undici';
import { isHttpAddress, withoutCredentials } from './address';
import { VERSION } from '../own-version';
import { Meter } from './progress';
import { proxyFor } from './proxy';
import { BAD_TIMEOUT, describeStall, DOWNLOAD_TIMEOUT, parseTimeout } from './timeout';

const CONCURRENCY = 6;
const ATTEMPTS = 3;
const FIRST_PAUSE_MS = 500;
const MOST_REDIRECTS = 10;

export type Headers = Readonly<Record<string, string | undefined>>;

/** The error for a request that the server has rejected, and that a retry would not help. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly status = 0,
    readonly headers: Dispatcher.ResponseData['headers'] = {},
  ) {
    super(message);
  }
}

/** The error for a server that has sent nothing within the timeout. */
export class Stall extends Error {}

const STALL_CODES = ['UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT'];

export interface Response {
  readonly content: AsyncIterable<Buffer>;
  readonly contentType?: string;
}

const firstOf = (header: string | string[] | undefined): string | undefined => [header].flat()[0];

/**
 * Returns a response's body, decoded as BuildKit would decode it. BuildKit requests and decodes only gzip. With any
 * other content encoding, such as x-gzip, it keeps the bytes as sent.
 */
function contentOf({ headers, body }: Dispatcher.ResponseData): Readable {
  const isGzip = firstOf(headers['content-encoding'])?.toLowerCase() === 'gzip';
  // `pipeline` passes an error of either stream to the reader of the gunzip stream, so the callback can ignore it.
  return isGzip ? pipeline(body, createGunzip(), () => undefined) : body;
}

/** The Authorization header for an address. Environment variables stand in for BuildKit's secrets of the same names. */
function authorizationFor({ hostname, username, password }: URL): string | undefined {
  if (username) return `Basic ${Buffer.from(decodeURIComponent(`${username}:${password}`)).toString('base64')}`;
  const token = process.env[`HTTP_AUTH_TOKEN_${hostname}`];
  return token ? `Bearer ${token}` : process.env[`HTTP_AUTH_HEADER_${hostname}`];
}

/**
 * An HTTP client that limits concurrent requests, and retries each request after a transient error. Progress goes to
 * stderr.
 */
export class HttpClient {
  /** One dispatcher for each proxy, and one for requests without a proxy. */
  private readonly dispatchers = new Map<string | undefined, Dispatcher>();
  private readonly limit = pLimit(CONCURRENCY);
  /** The time in seconds for which a server may send nothing. */
  private readonly timeout = parseTimeout(process.env[DOWNLOAD_TIMEOUT]);

  private isClosed = false;

  constructor(private readonly attempts = ATTEMPTS) {}

  /**
   * Requests a URL and passes the response to `read`, which is called again if the response is interrupted and the
   * request is retried. With a `form`, the request is a POST.
   */
  get<Result>(
    url: string,
    headers: Headers,
    read: (response: Response) => Promise<Result>,
    form?: URLSearchParams,
  ): Promise<Result> {
    return this.limit(async () => {
      if (!isHttpAddress(url)) throw new Error('it is not an HTTP or HTTPS address');
      if (!this.timeout) throw new Error(BAD_TIMEOUT);
      for (let attempt = 1; ; attempt++) {
        try {
          const response = await this.follow(url, headers, form);
          const content = new Meter(withoutCredentials(url), Number(firstOf(response.headers['content-length']))).watch(
            headers['accept-encoding'] === 'identity' ? response.body : contentOf(response),
          );
          return await read({ content, contentType: firstOf(response.headers['content-type']) });
        } catch (thrown) {
          const { message, code } = thrown as NodeJS.ErrnoException;
          if (thrown instanceof Refusal) throw thrown;
          const failure = STALL_CODES.includes(code ?? '')
            ? new Stall(describeStall(this.timeout))
            : new Error(message || code, { cause: thrown });
          if (attempt === this.attempts || this.isClosed) throw failure;
          console.error(`retrying ${withoutCredentials(url)}: ${failure.message}`);
          await sleep(FIRST_PAUSE_MS * 2 ** (attempt - 1));
        }
      }
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all(Array.from(this.dispatchers.values(), (dispatcher) => dispatcher.destroy()));
  }

  private dispatcherFor(url: URL): Dispatcher {
    const uri = proxyFor(url);
    const bodyTimeout = Math.round((this.timeout ?? 0) * 1000);
    // The headers get twice the timeout, because a server may have to generate or fetch the file before it responds.
    const timeouts = { headersTimeout: 2 * bodyTimeout, bodyTimeout };
    if (!this.dispatchers.has(uri))
      this.dispatchers.set(uri, uri ? new ProxyAgent({ uri, proxyTunnel: false, ...timeouts }) : new Agent(timeouts));
    return this.dispatchers.get(uri) as Dispatcher;
  }

  /** Makes a request and follows redirects. Credentials are not forwarded to another server. */
  private async follow(address: string, given: Headers, form?: URLSearchParams): Promise<Dispatcher.ResponseData> {
    for (let url = new URL(address), redirects = 0; redirects < MOST_REDIRECTS; redirects++) {
      const isSameServer = url.origin === new URL(address).origin;
      const body = isSameServer ? form?.toString() : undefined;
      const headers = {
        accept: given.accept ?? '*/*',
        'accept-encoding': given['accept-encoding'] ?? 'gzip',
        'content-type': body && 'application/x-www-form-urlencoded',
        'user-agent': given['user-agent'] ?? `pkgsmith/${VERSION}`,
        authorization: (isSameServer ? given.authorization : undefined) ?? authorizationFor(url),
      };
      const response = await request(withoutCredentials(url.href), {
        method: body ? 'POST' : 'GET',
        body,
        headers,
        dispatcher: this.dispatcherFor(url),
      });
      const { statusCode: status } = response;
      if (status < 300) return response;
      await response.body.dump();
      const location = firstOf(response.headers.location);
      if (!location || ![301, 302, 303, 307, 308].includes(status)) {
        const message = `HTTP ${status} ${STATUS_CODES[status] ?? ''}`.trim();
        throw status >= 500 || [408, 429].includes(status)
          ? new Error(message)
          : new Refusal(message, status, response.headers);
      }
      url = new URL(location, url);
    }
    throw new Refusal('it redirects without end');
  }
}

export async function withHttp<Result>(
  work: (client: HttpClient) => Promise<Result>,
  attempts?: number,
): Promise<Result> {
  const client = new HttpClient(attempts);
  try {
    return await work(client);
  } finally {
    await client.close();
  }
}
