import { setTimeout as sleep } from 'node:timers/promises';
import { decodedAddress } from '../lib/net/address';
import type { RetryPolicy } from '../lib/net/retry-policy';
import type { Mirrors } from '../lib/net/mirrors';

const USUAL_POLICY: RetryPolicy = { retries: 3, firstPause: 1, longestPause: 60 };

/**
 * The messages with which Go and git report an overloaded server or a broken connection. A refusal or an unknown host
 * does not match.
 */
const PASSING_FAULT =
  /(status|returned error:|HTTP) (408|429|5\d\d)\b|connection reset|broken pipe|\bEOF\b|empty reply|unexpected disconnect|stream error|timed out|i\/o timeout|handshake timeout/i;

export const isPassingFault = ({ message }: Error): boolean => PASSING_FAULT.test(message);

/** Counts the downloads of one build that were tried again. */
export class Retries {
  /**
   * For each address, the number of the attempt that new graphs should make. An address has no entry during its first
   * attempt.
   */
  readonly attempts = new Map<string, number>();
  private readonly pauses = new Map<string, number>();
  private readonly verdicts = new Map<string, Promise<boolean>>();

  constructor(readonly mirrors?: Mirrors) {}

  /** Waits before another try, twice as long each time. Returns false at once if no try is left. */
  async pause(url: string, { retries, firstPause, longestPause } = USUAL_POLICY): Promise<boolean> {
    const count = this.pauses.get(url) ?? 0;
    if (count >= retries) return false;
    this.pauses.set(url, count + 1);
    await sleep(1000 * Math.min(firstPause * 2 ** count, longestPause));
    return true;
  }

  advance(url: string, least = 0): void {
    const attempt = Math.max(least, (this.attempts.get(url) ?? 0) + 1);
    // The attempt is also recorded under the decoded address, because a package's location has a plain `+` and `~`
    // where the address of its op has them percent-encoded.
    this.attempts.set(url, attempt).set(decodedAddress(url), attempt);
  }

  /**
   * Pauses after an op has failed, and moves on to the next attempt. Returns false if none is left. Several graphs may
   * share the op, and one pause serves them all.
   */
  after(failedOp: string, url: string): Promise<boolean> {
    const decide = async (): Promise<boolean> => {
      const goesOn = await this.pause(url);
      if (goesOn) this.advance(url);
      return goesOn;
    };
    return this.verdicts.get(failedOp) ?? (this.verdicts.set(failedOp, decide()).get(failedOp) as Promise<boolean>);
  }

  /**
   * Whether the failed op belongs to any attempt so far for this address. `digestAt` gives the digest of an attempt's
   * op.
   */
  isAmong(failedOp: string | undefined, url: string, digestAt: (attempt: number) => string): boolean {
    const length = (this.attempts.get(url) ?? 0) + 1;
    return Array.from({ length }, (_, attempt) => digestAt(attempt)).some((digest) => digest === failedOp);
  }
}
