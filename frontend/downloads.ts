import type { Compiled } from '../compiler/finish';
import { FIRST_NEW_CHECKOUT } from '../compiler/download';
import type { Download } from '../compiler/follow-ups';
import { runBusybox } from '../compiler/helper';
import { asSentPin } from '../compiler/http-download';
import type { OwnImage } from '../compiler/options';
import type { Mount } from '../llb/exec';
import { git, http, type HttpSource } from '../llb/source';
import { SCRATCH, type State } from '../llb/state';
import { refuse } from '../lib/diagnostics/diagnostics';
import {
  checksumsOf,
  type FileSource,
  type GitSource,
  type Source,
  withoutCredentials,
} from '../recipes/format/source';
import { HEAD_BYTES, wrongAnswer } from '../recipes/expand/wrong-answer';
import type { Gateway } from '../daemon/gateway';
import { DaemonError, downloadCause, exitCodeOf, failedVertex } from '../daemon/daemon-error';
import { isPassingFault, type Retries } from '../daemon/retries';

const headersOf = ({ userAgent }: FileSource): Partial<HttpSource> => ({ accept: '*/*', userAgent: userAgent?.value });

const GIT_HAS_DIED = 128;
/** The magic numbers at the start of gzip, xz, bzip2, zstd and zip files. */
const COMPRESSED = /^(\x1f\x8b|\xfd7zXZ|BZh|\x28\xb5\x2f\xfd|PK\x03\x04)/;

interface Cause {
  readonly text: string;
  readonly isMismatch?: boolean;
  /** Whether trying again may help. */
  readonly isPassing?: boolean;
  /** Whether the file may be one that BuildKit has unpacked. */
  readonly mayBeUnpacked?: boolean;
}

/**
 * Handles the failed source downloads of a build: it tries mirrors and retries, and explains a download that fails for
 * good.
 */
export class DownloadFailures {
  readonly errors = new Map<string, Error>();
  /** The keys (see `asSentPin`) of the files that BuildKit may have decompressed, which our own step must download. */
  readonly unpacked = new Set<string>();
  /**
   * The recovery that was started for each failure. Several graphs may share the failed op, and they all wait for the
   * same recovery.
   */
  private readonly ways = new Map<string, Promise<true>>();
  private probes = 0;

  constructor(
    private readonly gateway: Gateway,
    private readonly retries: Retries,
  ) {}

  /**
   * Whether the build can go on with a mirror or another attempt. It returns false if no download failed, and throws if
   * one has failed for good.
   */
  async canRetry(error: unknown, downloads: Compiled['downloads']): Promise<boolean> {
    if (!(error instanceof DaemonError)) throw error;
    const vertex = failedVertex(error);
    const checked = downloads.find(
      ({ check }) => check && check.output.vertex.digest === vertex && check.exitCode === exitCodeOf(error),
    );
    if (checked?.source.kind === 'file') {
      const message = `sha512 mismatch for ${withoutCredentials(checked.url)}; the log above has the file's checksum`;
      refuse('ChecksumMismatch', message, checked.source.sha512?.at, checked.callers);
    }
    const download = downloads.find(({ output, request }) =>
      [output, request ?? output].some((op) => op.vertex.digest === vertex),
    );
    if (!download) return false;
    const { source, callers, stored } = download;
    if (stored) {
      const message = `${stored.path} of the build context ${stored.context} is not what its name says; remove it from there`;
      refuse('ChecksumMismatch', message, source.url.at, callers);
    }
    const failure = `${vertex} ${download.context.options.attempts?.get(download.url)}`;
    const way = this.ways.get(failure) ?? this.findAnotherWay(download, error);
    this.ways.set(failure, way);
    return way;
  }

  /**
   * Prepares another way to get a source whose download has failed, or throws if there is none. Mirrors are tried
   * before retries, because they need no pause.
   */
  private async findAnotherWay({ source, url: failedUrl, callers, context }: Download, error: Error): Promise<true> {
    this.errors.set(failedUrl, error);
    const urls = [...new Set(source.addresses.map(({ value }) => value))];
    const left = urls.filter((url) => !this.errors.has(url));
    for (const url of left) if (url === left.at(-1) || (await this.works(url, source))) return true;

    const causes: Cause[] = [];
    for (const url of urls) {
      const cause = await this.diagnose(url, source, context.options);
      if (
        (cause.isPassing && (await this.waitFor(url, source))) ||
        (cause.mayBeUnpacked && this.askAsSent(url, source))
      ) {
        this.errors.delete(url);
        return true;
      }
      causes.push(cause);
    }
    const lines = urls.map((url, index) => `${withoutCredentials(url)}: ${causes[index]?.text}`);
    const pin = source.kind === 'file' ? checksumsOf(source)[0] : source.commit;
    const at = pin && causes.every(({ isMismatch }) => isMismatch) ? pin.at : source.url.at;
    const message =
      lines.length === 1 ? `cannot use ${lines.join('')}` : ['no address of this source works:', ...lines].join('\n  ');
    return refuse(at === source.url.at ? 'DownloadFailed' : 'ChecksumMismatch', message, at, callers);
  }

  /**
   * Tests a mirror under a cache key of its own. BuildKit merges ops with equal keys, and they share a failure, so only
   * one mirror can be tried under the source's real key.
   */
  private async works(url: string, source: Source): Promise<boolean> {
    const meta = { name: `[internal] try mirror ${withoutCredentials(url)}` };
    const filename = `trial-${this.errors.size}`;
    const trial =
      source.kind === 'git'
        ? git({ remote: url }, meta)
        : http({ url, filename, sha256: source.sha256?.value, ...headersOf(source) }, meta);
    await this.gateway.solve(trial, { evaluate: true }).catch((error: Error) => this.errors.set(url, error));
    return !this.errors.has(url);
  }

  /** Switches a source to our own download step. It returns false if the source was switched already. */
  private askAsSent(url: string, source: Source): boolean {
    const pin = source.kind === 'file' && source.isKeptAsSent ? asSentPin(source, url) : undefined;
    return pin !== undefined && !this.unpacked.has(pin) && Boolean(this.unpacked.add(pin));
  }

  /**
   * Pauses, and prepares the next attempt. It returns false if no retry is left. BuildKit remembers a failed git
   * checkout for the rest of the build, so a retry must not be wasted on a server that is still down. The server is
   * therefore asked for a ref that does not exist, which is cheap, until it answers.
   */
  private async waitFor(url: string, source: Source): Promise<boolean> {
    const hadBegun = !this.errors.get(url)?.message.startsWith('failed to load cache key');
    while (await this.retries.pause(url, source.retryPolicy)) {
      const meta = { name: `[internal] wait for ${withoutCredentials(url)}` };
      const probe = source.kind === 'git' ? git({ remote: url, ref: `pkgsmith-probe-${this.probes++}` }, meta) : null;
      if (await this.gateway.solve(probe, { evaluate: true }).then(() => false, isPassingFault)) continue;
      this.retries.advance(url, source.kind === 'git' && hadBegun ? FIRST_NEW_CHECKOUT : 0);
      return true;
    }
    return false;
  }

  private diagnose(url: string, source: Source, own: OwnImage): Cause | Promise<Cause> {
    const error = this.errors.get(url) as Error;
    return source.kind === 'git' ? diagnoseCheckout(error, source) : this.diagnoseFile(error, url, source, own);
  }

  /**
   * Finds the real cause of a failed download by requesting the file again without a checksum. When a download has a
   * checksum, BuildKit ignores the HTTP status and reports an error page as a checksum mismatch.
   */
  private async diagnoseFile(error: Error, url: string, source: FileSource, own: OwnImage): Promise<Cause> {
    const failed = (cause: Error): Cause => {
      const text = downloadCause(cause);
      const mayRefuseUs = !source.userAgent && /status (403|406|418)$/.test(text);
      const hint = mayRefuseUs ? '; if the server refuses BuildKit by its name, give the source a "userAgent"' : '';
      return { text: text + hint, isPassing: isPassingFault(cause) };
    };
    if (!error.message.includes('digest mismatch') && !exitCodeOf(error)) return failed(error);
    const meta = { name: `[internal] ask ${withoutCredentials(url)} again` };
    const probe = http({ url, filename: 'probe', attempt: this.probes++, ...headersOf(source) }, meta);
    const judge = async (ref: string): Promise<Cause> => {
      const head = await this.gateway.readFile(ref, 'probe', HEAD_BYTES);
      const [expected] = checksumsOf(source);
      const mayBeUnpacked = !COMPRESSED.test(head.toString('latin1'));
      if (!expected) return { text: 'the download has failed, and the log above says why', mayBeUnpacked };
      const { algorithm, value } = expected;
      const actual = await this.checksumOf(probe, algorithm, own);
      if (actual === value) return { text: 'the server gives the right file only at times', isPassing: true };
      const wrong = wrongAnswer(source, head);
      if (wrong) return { text: wrong };
      return { text: `${algorithm} mismatch: expected ${value}, got ${actual}`, isMismatch: true, mayBeUnpacked };
    };
    return this.gateway.solve(probe, { evaluate: true }).then(judge, failed);
  }

  private async checksumOf(probe: State, algorithm: string, own: OwnImage): Promise<string> {
    const mounts: Mount[] = [
      { type: 'read', target: '/in', state: probe, byContent: false },
      { type: 'write', target: '/out', state: SCRATCH },
    ];
    const args = ['sh', '-c', '/bin/busybox "$0sum" < /in/probe > /out/sum', algorithm];
    const sum = runBusybox(own, args, mounts, { name: `[internal] ${algorithm} of the answer` }).written('/out');
    return (await this.gateway.readFile(await this.gateway.solve(sum), 'sum')).toString().replace(/\s.*/s, '');
  }
}

function diagnoseCheckout(error: Error, { checkout, commit }: GitSource): Cause {
  const found = /expected checksum to match \w+, got (\w+)/.exec(error.message)?.[1];
  const ref = checkout?.ref.replace(/^refs\/\w+\//, '') || 'its default branch';
  if (found) return { text: `${ref} is at ${found}, not at the expected commit ${commit?.value}`, isMismatch: true };
  const code = exitCodeOf(error);
  // The checkout script retries the clone itself. So git's own exit code can only come from a later fetch, which is
  // worth a retry.
  if (code) return { text: 'the clone has failed, and the log above says why', isPassing: code === GIT_HAS_DIED };
  return { text: downloadCause(error), isPassing: isPassingFault(error) };
}
