import type { Contents } from './contents';
import type { BuildSystem } from './systems/system';

/** The sources that `init --from` names: an archive, or a folder of the tree. */
export interface Project {
  readonly name?: string;
  readonly version?: string;
  /** A template that gives the version, in place of a fixed one. */
  readonly versionTemplate?: string;
  readonly contents: Contents;
  /** The folder of the tree under which the recipe's folder goes. */
  readonly folder: string;
  readonly notes: readonly string[];
  /** Gives the entry of `sources` for a package of this name. */
  sourceFor(system: BuildSystem, name: string): object;
}
