import type { State } from '../llb/state';
import { afterChecks } from './checks';
import type { Built, Download, FollowUps } from './follow-ups';
import type { CompileOptions } from './options';
import { checkSha512s, type Sha512Check } from './sha512';

/** A graph that is ready to be solved. */
export interface Compiled extends Omit<FollowUps, 'checks' | 'downloads'> {
  readonly state: State;
  readonly downloads: readonly (Download & { readonly check?: Sha512Check })[];
}

/** Makes a result wait for its tests and for the checksums of its downloads. */
export function finish({ state, checks, downloads, ...more }: Built, options: CompileOptions): Compiled {
  const checksums = checkSha512s(downloads);
  return {
    state: afterChecks(state, [...new Set(Array.from(checksums.values(), ({ output }) => output)), ...checks], options),
    downloads: downloads.map((download) => ({ ...download, check: checksums.get(download) })),
    ...more,
  };
}
