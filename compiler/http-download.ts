// Builds the ops that download a file over HTTP.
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
 * Returns the progress metadata for a download that only probes whether a file exists, and so may fail in a healthy
 * build. The op is hidden and alone in its group, because a client shows no error for such an op. A failure that
 * matters is reported as a diagnostic.
 */
export function probeMeta({ url, filename, sha256 = '', attempt = 0 }: HttpSource): OpMeta {
  const name = `[internal] load ${withoutCredentials(url)}`;
  return { name, group: `${name} (${filename} ${sha256} ${attempt})`, isHidden: true };
}

export interface HttpDownload {
  /** The op that sends the request to the server. */
  readonly request: Output;
  readonly output: Output;
}

/**
 * Builds the ops for one attempt at an HTTP download. BuildKit merges ops with equal cache keys, so a retry would share
 * the earlier failure. An op that ignores the cache avoids that, but only once in a build. So later attempts download
 * under another file name, which is part of the key, and then rename the file.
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

/**
 * Returns the name of the pin that marks a source whose server makes BuildKit decompress it. A source with this pin is
 * fetched with `downloadAsSent`.
 */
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

/**
 * Downloads a file in a step of our own, which keeps the bytes exactly as the server sends them, whatever
 * Content-Encoding it declares, and verifies their checksum.
 */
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
  /** How long to keep reading from a server that is still sending. */
  readonly milliseconds: number;
  /** The time for which the server may be silent. */
  readonly seconds: number;
  /** A unique value that keeps the step from being cached. */
  readonly nonce: string;
}

/**
 * Builds a step that tests whether a server has stalled. The step requests the file, discards the content, and writes a
 * `ServerState` to the file `state`.
 */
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

/** Returns a download after a step has verified that it is still compressed with gzip. */
export function checkedForGzip(download: Output, filename: string, meta: OpMeta, own: OwnImage): Output {
  const script =
    'case $(/bin/busybox od -An -tx1 -N2 "/download/$1") in *"1f 8b"*) ;; *) echo "$1 is not compressed" >&2; exit 1 ;; esac';
  const args = ['sh', '-c', script, 'check', filename];
  return runBusybox(own, args, [{ type: 'write', target: '/download', state: download }], meta).written('/download');
}
