import type { Built } from '../compiler/follow-ups';
import type { PackageContext } from '../compiler/package-context';
import type { LocatedString } from '../lib/diagnostics/place';
import type { PackageEntry } from '../lib/resolver/entry';
import type { Output } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { BrokenCycle, RootRequest } from '../recipes/plan/input';
import type { Published, RepositoryFile } from '../recipes/plan/published';
import type { Choice, RootWithCandidates } from './choice';
import type { LockedPlatform } from './lock/locked';
import type { RepositoryReader } from './reader';

/** Where the packages of roots are looked up. With a lock, no repository is asked. */
export interface RootSource {
  readonly repositories: RepositoryReader;
  readonly lock?: LockedPlatform;
}

/** Defines how roots of one kind are written to the lock file and chosen from it. */
export interface RootLocking {
  /** Whether the lock records the repositories, because the location of a package's file does not show them all. */
  readonly recordsSources: boolean;
  /** The key of a package in the lock file. */
  readonly keyOf: (entry: PackageEntry) => string;
  /** The fields of a package that follow its name, version, SHA-256 and location. */
  readonly fieldsOf: (entry: PackageEntry) => Partial<PackageEntry> & Pick<PackageEntry, 'depends' | 'provides'>;
  /** Downloads packages to learn their SHA-256. A kind whose index gives that hash leaves this out. */
  readonly learnHashes?: (files: readonly RepositoryFile[], reader: RepositoryReader) => Promise<Map<string, string>>;
  /** Chooses the packages of a root from the locked ones. It throws if the lock is for other repositories. */
  choose(root: RootWithCandidates, lock: LockedPlatform): Choice;
}

/** A way to make a root of packages, such as from APK repositories. */
export interface RootKind {
  /** The default requests for a package with an empty `install`, so that the package still gets a root. */
  readonly baseRequests: readonly string[];
  /** One line for each repository that a root is chosen from. */
  sourcesOf(request: RootRequest): LocatedString[];
  /** The locations of the indexes and keys that choosing a root reads. */
  locationsOf(request: RootRequest): string[];
  /** The cycles that cannot be broken, because none of the owner's repositories has the supplier. */
  unbreakableAmong(
    cycles: readonly BrokenCycle[],
    published: Published | undefined,
    reader: RepositoryReader,
  ): Promise<BrokenCycle[]>;
  /**
   * Chooses the packages of each root. A root that cannot be resolved gets an unmet choice, and does not cause an
   * exception.
   */
  choose(roots: readonly RootWithCandidates[], reader: RepositoryReader): Promise<Map<RootRequest, Choice>>;
  /**
   * The kind's support for the lock file. Without it, the packages are chosen anew in every build, whatever the lock
   * file has.
   */
  readonly locking?: RootLocking;
  /** The graph that installs the chosen packages. `packed` gives the output of the packing step for a package of the tree. */
  install(request: RootRequest, packed: (pkg: Package) => Output, context: PackageContext): Built;
}
