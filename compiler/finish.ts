import { fitsOneMessage } from '../llb/definition';
import type { Output, State } from '../llb/state';
import { afterChecks } from './checks';
import type { Built, Download, FollowUps } from './follow-ups';
import type { CompileOptions } from './options';
import { checkSha512s, type Sha512Check } from './sha512';

/** A graph that is ready to be solved. */
export interface Compiled extends Omit<FollowUps, 'checks' | 'downloads'> {
  readonly state: State;
  readonly downloads: readonly (Download & { readonly check?: Sha512Check })[];
}

/**
 * Makes a result wait for its tests and for the checksums of its downloads. If the graph is then too large for one
 * BuildKit message, or with `needsParts`, `inParts` is called with the same checks to build a graph that is split into parts.
 */
export function finish(
  { state, checks, downloads, ...more }: Built,
  options: CompileOptions,
  inParts?: (checks: readonly Output[]) => State,
  needsParts = false,
): Compiled {
  const checksums = checkSha512s(downloads);
  const all = [...new Set(Array.from(checksums.values(), ({ output }) => output)), ...checks];
  const whole = afterChecks(state, all, options);
  return {
    state: inParts && (needsParts || !fitsOneMessage(whole)) ? inParts(all) : whole,
    downloads: downloads.map((download) => ({ ...download, check: checksums.get(download) })),
    ...more,
  };
}
