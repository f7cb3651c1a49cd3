// Detects stalled downloads. BuildKit waits for a silent server for ever, and does not report a download's progress. So
// when a call to the daemon takes long, the frontend finds the unfinished downloads, and runs a step that tests each
// server with a second request.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { OwnImage } from '../compiler/options';
import { serverTrial } from '../compiler/http-download';
import { DaemonError, UNKNOWN } from '../daemon/daemon-error';
import type { Gateway, Guard } from '../daemon/gateway';
import { refuse } from '../lib/diagnostics/diagnostics';
import { isHttpAddress, withoutCredentials } from '../lib/net/address';
import { BAD_TIMEOUT, describeStall, DOWNLOAD_TIMEOUT, parseTimeout, type ServerState } from '../lib/net/timeout';
import { type DownloadOp, downloadsIn } from '../llb/downloads';
import type { State } from '../llb/state';
import type { Options } from './options';
import { ownImageOn } from './own-image';
import { errorDetail } from './reporting';

/** The watcher's delays, as multiples of the download timeout, which is the time for which a server may be silent. */
const TIMES = {
  /** The delay before the watcher starts to inspect the downloads of a call. */
  firstLook: 0.5,
  /**
   * The same delay for a build that imports a cache. It is longer, because the cache may make most downloads
   * unnecessary, and inspecting a download starts it.
   */
  firstLookWithImports: 20,
  firstTrial: 0.25,
  longestRest: 4,
  /** The time limit for a download whose server no step can test, as with git over SSH. */
  longestUnjudged: 240,
};
/** After waiting for a download, the watcher pauses for this multiple of the time waited, to limit its own traffic. */
const REST_FACTOR = 4;

/**
 * The error for a download that the frontend has given up on. It has the same form as the daemon's own error for a
 * failed op.
 */
export class StalledDownload extends DaemonError {
  constructor({ output, url }: DownloadOp, cause: string) {
    super({
      code: UNKNOWN,
      message: `Get "${withoutCredentials(url)}": ${cause}`,
      details: [errorDetail('Vertex', { digest: output.vertex.digest })],
    });
  }
}

export class StallWatch implements Guard {
  private readonly seconds: number;
  /** The digests of the downloads that are known to have ended. */
  private readonly ended = new Set<string>();
  private readonly stalledAddresses = new Set<string>();
  private own?: OwnImage;

  constructor(
    private readonly gateway: Gateway,
    private readonly options: Options,
  ) {
    this.seconds = parseTimeout(options.get(`build-arg:${DOWNLOAD_TIMEOUT}`)) ?? refuse('BadOption', BAD_TIMEOUT);
  }

  /** Makes a call that builds these graphs. If one of their downloads stalls, it cancels the call and throws. */
  async during<Result>(
    graphs: readonly State[],
    call: (signal: AbortSignal) => Promise<Result>,
    hasImports = false,
  ): Promise<Result> {
    const known =
      this.stalledAddresses.size > 0 && downloadsIn(graphs).find(({ url }) => this.stalledAddresses.has(url));
    if (known) throw new StalledDownload(known, describeStall(this.seconds));
    const stop = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const stall = new Promise<never>((_, reject) => {
      const look = (): void => void this.watch(graphs, stop.signal).catch(reject);
      timer = setTimeout(look, this.milliseconds(hasImports ? TIMES.firstLookWithImports : TIMES.firstLook));
    });
    try {
      return await Promise.race([call(stop.signal), stall]);
    } finally {
      clearTimeout(timer);
      stop.abort('the call has ended');
    }
  }

  private milliseconds(multiple: number): number {
    return multiple * this.seconds * 1000;
  }

  /**
   * Watches the downloads of the graphs, one at a time. Downloads without a checksum come first, because they run in
   * every build.
   */
  private async watch(graphs: readonly State[], signal: AbortSignal): Promise<void> {
    for (const download of downloadsIn(graphs).sort((a, b) => Number(!!a.sha256) - Number(!!b.sha256))) {
      if (this.ended.has(download.output.vertex.digest)) continue;
      const start = performance.now();
      await this.follow(download, signal);
      signal.throwIfAborted();
      this.ended.add(download.output.vertex.digest);
      const rest = Math.min(REST_FACTOR * (performance.now() - start), this.milliseconds(TIMES.longestRest));
      await sleep(rest, undefined, { signal });
    }
  }

  /**
   * Waits until a download succeeds or fails, and throws if it stalls. Meanwhile it tests the server repeatedly, and
   * doubles both the pause and the length of the test each time.
   */
  private async follow(download: DownloadOp, signal: AbortSignal): Promise<void> {
    const ending = new AbortController();
    const end = (): void => ending.abort();
    void this.gateway.solve(download.output, { evaluate: true, signal }).then(end, end);
    const lasts = (time: number): Promise<boolean> => sleep(time, true, { signal: ending.signal }).catch(() => false);
    let unjudged = 0;
    for (let wait = this.milliseconds(TIMES.firstTrial); await lasts(wait); wait *= 2) {
      const state = await this.tryServer(download, wait / 2, ending.signal);
      if (ending.signal.aborted) return;
      if (state === 'stalled') {
        this.stalledAddresses.add(download.url);
        throw new StalledDownload(download, describeStall(this.seconds));
      }
      // The second request got the whole file, although the daemon started earlier. If the daemon still does not
      // finish, its own connection has stalled, and a retry may help.
      if (state === 'complete' && (await lasts(wait + this.milliseconds(1))))
        throw new StalledDownload(download, 'the connection has stalled and timed out');
      unjudged = state === 'unknown' ? unjudged + wait : 0;
      if (unjudged > this.milliseconds(TIMES.longestUnjudged))
        throw new StalledDownload(download, `the download has not ended in ${Math.round(unjudged / 1000)} s`);
    }
  }

  private async tryServer(
    { kind, url, userAgent }: DownloadOp,
    milliseconds: number,
    signal: AbortSignal,
  ): Promise<ServerState> {
    if (!isHttpAddress(url)) return 'unknown';
    const { gateway, options, seconds } = this;
    const trial = {
      url: kind === 'git' ? `${url}/info/refs?service=git-upload-pack` : url,
      userAgent,
      milliseconds,
      seconds,
      nonce: randomUUID(),
    };
    try {
      this.own ??= ownImageOn(await gateway.ping(), options);
      const step = serverTrial(trial, { ...options.build(), ...this.own });
      const answer = await gateway.readFile(await gateway.solve(step, { evaluate: true, signal }), 'state');
      const state = answer.toString() as ServerState;
      // A git server that sends its list of refs may still stall during the rest of the clone.
      return kind === 'git' && state === 'complete' ? 'unknown' : state;
    } catch (error) {
      if (error instanceof DaemonError) return 'unknown';
      throw error;
    }
  }
}
