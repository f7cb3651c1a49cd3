// The ops that ask an HTTP server for a file.
import { withoutCredentials } from '../lib/net/address';
import { DOWNLOAD_TIMEOUT, TRIAL_FLAG } from '../lib/net/timeout';
import { type Command, exec, type Mount } from '../llb/exec';
import { file } from '../llb/file';
import { http, type HttpSource } from '../llb/source';
import { type OpMeta, type Output, SCRATCH } from '../llb/state';
import { checksumsOf, type FileSource } from '../recipes/format/source';
import { PINS } from '../lib/pins';
import { runBusybox } from './helper';
import type { CompileOptions, OwnImage } from './options';

/**
 * The progress of a download that may fail in a healthy build, because it only asks whether a file exists. A client
 * shows no error for a hidden op that is alone in its group. A failure that matters becomes a diagnostic.
 */
export function probeMeta({ url, filename, sha256 = '', attempt = 0 }: HttpSource): OpMeta {
  const name = `[internal] load ${withoutCredentials(url)}`;
  return { name, group: `${name} (${filename} ${sha256} ${attempt})`, isHidden: true };
}

export interface HttpDownload {
  /** The op that asks the server. */
  readonly request: Output;
  readonly output: Output;
}

/**
 * BuildKit joins ops with equal cache keys, failures included. An op that ignores the cache escapes that, but only once
 * in a build. So a later attempt downloads under another name, which is part of the key, and then renames the file.
 */
export function httpDownload(source: HttpSource, meta: OpMeta, isKeySpent = (source.attempt ?? 0) > 1): HttpDownload {
  const { filename, sha256, attempt = 0 } = source;
  if (!sha256 || attempt === 0 || !isKeySpent) {
    const request = http(source, sha256 && attempt > 0 ? { ...meta, ignoreCache: true } : meta);
    return { request, output: request };
  }
  const request = http({ ...source, filename: `attempt-${attempt}` }, meta);
  const rename = { copy: request, from: `/attempt-${attempt}`, to: `/${filename}` };
  return { request, output: file(SCRATCH, [rename], { ...meta, ignoreCache: false }) as Output };
}

/** The name under which builds remember that only `downloadAsSent` gives a source's bytes. */
export const asSentPin = (source: FileSource, url: string): string =>
  `as-sent ${checksumsOf(source)[0]?.value ?? encodeURI(url)}`;

type StepOptions = OwnImage & Pick<CompileOptions, 'container' | 'network'>;

/** Runs programs/download.ts with the proxies and the credentials of the build. */
function downloadCommand(
  url: string,
  args: readonly string[],
  mounts: readonly Mount[],
  options: StepOptions,
): Command {
  const secrets = ['HEADER', 'TOKEN'].map((kind) => `HTTP_AUTH_${kind}_${new URL(url).hostname}`);
  return {
    ...options.container,
    args: ['/pkgsmith', '--helper', 'download', url, ...args],
    mounts,
    platform: options.workerPlatform,
    // This step stands in for a download by the daemon, so --network=none does not apply to it.
    network: options.network === 'host' ? 'host' : 'default',
    secretVariables: secrets.map((id) => ({ id, name: id, optional: true })),
  };
}

/** Gets the bytes that the server sends, whatever encoding it claims for them, and checks them. */
export function downloadAsSent(
  source: FileSource,
  url: string,
  filename: string,
  meta: OpMeta,
  options: CompileOptions,
): Output {
  const [checksum] = checksumsOf(source);
  const mounts: Mount[] = [
    { type: 'write', target: '/download', state: SCRATCH },
    { type: 'cache', target: '/pins', id: PINS.cacheId, sharing: 'shared' },
  ];
  const check = [checksum?.algorithm ?? 'sha256', checksum?.value ?? '', `/pins/${PINS.file}`, asSentPin(source, url)];
  const command = downloadCommand(url, [`/download/${filename}`, ...check], mounts, options);
  return exec(options.ownImage(), command, { ...meta, ignoreCache: !checksum }).written('/download');
}

export interface ServerTrial {
  readonly url: string;
  readonly userAgent?: string;
  /** The time after which a server that still sends is left alone. */
  readonly milliseconds: number;
  /** The time for which the server may be silent. */
  readonly seconds: number;
  /** Keeps the step out of the cache. */
  readonly nonce: string;
}

/** Asks a server for a file without keeping it, and writes a `ServerState` to the file `state`. */
export function serverTrial(
  { url, userAgent = '', milliseconds, seconds, nonce }: ServerTrial,
  options: StepOptions,
): Output {
  const mounts: Mount[] = [{ type: 'write', target: '/out', state: SCRATCH }];
  const args = [TRIAL_FLAG, '/out/state', String(milliseconds), userAgent, nonce];
  const command = {
    ...downloadCommand(url, args, mounts, options),
    env: new Map([[DOWNLOAD_TIMEOUT, String(seconds)]]),
  };
  const meta = { name: `[internal] check the slow download of ${withoutCredentials(url)}` };
  return exec(options.ownImage(), command, meta).written('/out');
}

/** Lets a download through only if it is still compressed with gzip. */
export function checkedForGzip(download: Output, filename: string, meta: OpMeta, own: OwnImage): Output {
  const script =
    'case $(/bin/busybox od -An -tx1 -N2 "/download/$1") in *"1f 8b"*) ;; *) echo "$1 is not compressed" >&2; exit 1 ;; esac';
  const args = ['sh', '-c', script, 'check', filename];
  return runBusybox(own, args, [{ type: 'write', target: '/download', state: download }], meta).written('/download');
}
