import type { Compiled } from '../compiler/finish';
import { git, http, type HttpSource } from '../llb/source';
import { refuse } from '../diagnostics/diagnostics';
import { checksumsOf, type FileSource, type Source, withoutCredentials } from '../recipes/format/source';
import { HEAD_BYTES, wrongAnswer } from '../recipes/plan/wrong-answer';
import type { Gateway } from './gateway/gateway';
import { DaemonError, downloadCause, exitCodeOf, failedVertex } from './gateway/daemon-error';

const headersOf = ({ userAgent }: FileSource): Partial<HttpSource> => ({ accept: '*/*', userAgent: userAgent?.value });

interface Cause {
  readonly text: string;
  readonly isMismatch: boolean;
}

/** The addresses that have failed in this build. */
export class DownloadFailures {
  readonly errors = new Map<string, Error>();

  constructor(private readonly gateway: Gateway) {}

  /** Whether the build can go on with a mirror. False if no download failed; it throws if one has no address left. */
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
    this.errors.set(download.url, error);
    const urls = [...new Set([source.url, ...source.mirrors].map(({ value }) => value))];
    const left = urls.filter((url) => !this.errors.has(url));
    for (const url of left) if (url === left.at(-1) || (await this.works(url, source))) return true;

    const causes: Cause[] = [];
    for (const url of urls) causes.push(await this.diagnose(url, source));
    const lines = urls.map((url, index) => `${withoutCredentials(url)}: ${causes[index]?.text}`);
    const pin = source.kind === 'file' ? checksumsOf(source)[0] : source.commit;
    const at = pin && causes.every(({ isMismatch }) => isMismatch) ? pin.at : source.url.at;
    const message =
      lines.length === 1 ? `cannot use ${lines.join('')}` : ['no address of this source works:', ...lines].join('\n  ');
    return refuse(at === source.url.at ? 'DownloadFailed' : 'ChecksumMismatch', message, at, callers);
  }

  /**
   * BuildKit joins ops with equal cache keys, failures included, so only one mirror can be tried under the source's
   * own key. While there is a choice, a mirror first proves itself under another.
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

  /** Given a checksum, BuildKit ignores the HTTP status and calls an error page a mismatch. Without one it tells. */
  private async diagnose(url: string, source: Source): Promise<Cause> {
    const failed = (error: Error): Cause => {
      const text = downloadCause(error);
      const mayRefuseUs = source.kind === 'file' && !source.userAgent && /status (403|406|418)$/.test(text);
      const hint = mayRefuseUs ? '; if the server refuses BuildKit by its name, give the source a "userAgent"' : '';
      return { text: text + hint, isMismatch: false };
    };
    const error = this.errors.get(url) as Error;
    if (source.kind === 'git') {
      const found = /expected checksum to match \w+, got (\w+)/.exec(error.message)?.[1];
      const ref = source.checkout?.ref.replace(/^refs\/\w+\//, '') || 'its default branch';
      if (found)
        return { text: `${ref} is at ${found}, not at the expected commit ${source.commit?.value}`, isMismatch: true };
      return exitCodeOf(error)
        ? { text: 'the clone has failed, and the log above says why', isMismatch: false }
        : failed(error);
    }
    const actual = /digest mismatch sha256:(\w+)/.exec(error.message)?.[1];
    if (!actual && !exitCodeOf(error)) return failed(error);
    const probe = http(
      { url, filename: 'probe', ...headersOf(source) },
      { name: `[internal] ask ${withoutCredentials(url)} again` },
    );
    const mismatch = source.sha256
      ? `sha256 mismatch: expected ${source.sha256.value}, got ${actual}`
      : `sha512 mismatch: expected ${source.sha512?.value}`;
    const judge = async (ref: string): Promise<Cause> => {
      const wrong = wrongAnswer(source, await this.gateway.readFile(ref, 'probe', HEAD_BYTES));
      return { text: wrong ?? mismatch, isMismatch: !wrong };
    };
    return this.gateway.solve(probe, { evaluate: true }).then(judge, failed);
  }
}
