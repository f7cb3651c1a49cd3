// The types for comparing two plans package by package. Each package's piece of a plan differs between two revisions
// only if the package itself has changed.
import type { State } from '../../llb/state';
import type { Package } from '../../recipes/expand/package';
import type { Input, RootRequest } from '../../recipes/plan/input';
import type { Facts } from './facts';
import type { Fingerprint } from './fingerprint';

/** A package with its inputs in a plan. */
export interface PlannedPackage {
  readonly pkg: Package;
  /** A key that identifies the package in every revision. */
  readonly key: string;
  /** Whether the package was asked for, and is not only a dependency. */
  readonly isTarget: boolean;
  /** Whether the product ships, installs, tests or describes the package. */
  readonly isInProduct: boolean;
  /** The inputs of the package's build. A subpackage has its parent's too. */
  readonly buildInputs: readonly Input[];
  readonly verifyInputs: readonly Input[];
  /** The runtime dependencies that the product's scan looks into. */
  readonly scannedInputs: readonly Input[];
  /**
   * Returns the packages of the tree that can end up in a root although no recipe makes them its candidates. Some are
   * kept out by a cycle until they are published, and others are named by the lock file.
   */
  readonly indirectIn: (root: RootRequest) => readonly Package[];
  /**
   * Returns the inputs of the package's test root and runtime root. For an outline, they are gathered only on demand.
   */
  readonly installations: () => Installations;
}

/** The inputs of the roots that install a package, if the plan has those roots. */
export interface Installations {
  readonly test?: readonly Input[];
  readonly runtime?: readonly Input[];
  readonly image?: readonly Input[];
}

/** The values that tell whether a package has changed. */
export interface Traits {
  readonly result: State;
  /** Identifies the package's build, with stand-ins for the packages that it is built from. */
  readonly build: Fingerprint;
  /** The package's version, and the other metadata that affects a root which installs it. */
  readonly relations: string;
  /** The metadata that is only for people to read. */
  readonly description: string;
  /** The remaining settings, such as checks and checksums, which affect the package's own targets but no dependent. */
  readonly rest: string;
  /** Identifies the package's test or its runtime root, given the inputs of that root. */
  readonly installed: (use: keyof Installations, inputs: readonly Input[]) => Fingerprint;
  readonly facts: () => Facts;
}

/** One package on one pair of platforms. */
export interface Node extends PlannedPackage {
  readonly traits: Traits;
}

/** The nodes by key. A build's dependencies come before it. */
export type Revision = ReadonlyMap<string, Node>;
