import type { LocatedString } from '../../lib/diagnostics/place';
import type { Platforms } from './platform';
import type { Sections } from './sections';

/** The name of the one distribution of a tree that names none. */
export const DEFAULT_DISTRIBUTION = 'default';

/** A system that packages are built on and for, with the repositories of each format. */
export interface Distribution extends Sections {
  readonly name: string;
  /** For the start of an address, the addresses to try in its place. */
  readonly mirrors: ReadonlyMap<string, readonly LocatedString[]>;
}

/** The distribution and the platforms for which recipes are rendered. */
export interface BuildScope {
  readonly distribution: Distribution;
  readonly platforms: Platforms;
}
