import type { State } from '../llb/state';
import { afterChecks } from './checks';
import type { Built, Download, JoinedSteps, WarningSource } from './follow-ups';
import type { CompileOptions } from './options';
import { checkSha512s } from './sha512';

/** A graph that is ready to be solved. */
export interface Compiled {
  readonly state: State;
  /** A download of a file has the vertex that checks its sha512. */
  readonly downloads: readonly (Download & { readonly checkVertex?: string })[];
  readonly packagingWarnings: readonly WarningSource[];
  readonly joinedSteps: readonly JoinedSteps[];
}

/** Makes a result wait for its tests and for the checksums of its downloads. */
export function finish({ state, checks, downloads, ...more }: Built, options: CompileOptions): Compiled {
  const checksums = checkSha512s(downloads);
  return {
    state: afterChecks(state, [...checksums.values(), ...checks], options),
    downloads: downloads.map((download) => ({ ...download, checkVertex: checksums.get(download)?.vertex.digest })),
    ...more,
  };
}
