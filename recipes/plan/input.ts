import { posix } from 'node:path';
import type { PackageEntry } from '../../lib/resolver/entry';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import { systemOf } from '../expand/on-distribution';
import { type Package, wholeFamilyOf } from '../expand/package';
import type { Dependency } from '../format/dependency';
import type { RootImage } from '../format/distribution';
import type { FormatName } from '../format/format-names';
import type { Platform } from '../format/platform';
import type { RootSettings } from '../format/root-settings';
import type { Published, RepositoryFile } from './published';
import { ROOT_PURPOSES, type RootPurpose } from './root-purposes';

/**
 * A request for a root that is made of packages. The exact packages are chosen later, from the repositories or the lock
 * file.
 */
export interface RootRequest {
  readonly owner: Package;
  /** The format of the root's packages. */
  readonly kind: FormatName;
  readonly purpose: RootPurpose;
  /**
   * A label that distinguishes roots of the same purpose that are for another platform or folder. It is empty for the
   * main root.
   */
  readonly placement: string;
  readonly platform: Platform;
  readonly at: Place;
  /** The names that are asked for, each with an optional constraint. */
  readonly world: readonly LocatedString[];
  /**
   * The requested names that only a package of the same name can satisfy, and not another package that provides the
   * name.
   */
  readonly exactNames: readonly string[];
  /** The packages of the tree that may go into the root. They come before those of the repositories. */
  readonly candidates: readonly Package[];
  /** The packages of the tree that are excluded from the candidates, because building them needs this root. */
  readonly keptOut: readonly Package[];
  readonly settings?: RootSettings;
  /**
   * The packages that the tree has published for the root's platform. A candidate that is already published is not
   * built.
   */
  readonly published?: Published;
  /** Whether the owner's own package is asked for. */
  readonly installsOwner: boolean;
}

/** Looks up the packages of the tree that can go into one kind of root, on one platform. */
export interface TreeSupply {
  readonly names: () => string[];
  /** The version of a package, as the root's format spells it. No melange file is compiled for this. */
  readonly versionOf: (name: string) => string | undefined;
  readonly packageNamed: (name: string) => Package | undefined;
  /** The best package that meets a need by its name, or by a name that its recipe provides. */
  readonly supplierOf: (need: string) => Package | undefined;
  /** Returns a package together with the packages of the tree that satisfy its declared dependencies, transitively. */
  readonly withDependencies: (pkg: Package) => readonly Package[];
  /**
   * The builds that this build depends on, each given by its main package. Dependencies are resolved as if the tree's
   * packages always took precedence over the repositories.
   */
  readonly buildsNeededBy: (main: Package) => Package[];
}

/** The part of a root's name that follows the name of its package. */
export const labelOfRoot = ({ purpose, placement }: Pick<RootRequest, 'purpose' | 'placement'>): string =>
  ROOT_PURPOSES[purpose].suffix + placement;

/** A package of the tree that is built for a root, as opposed to being downloaded from a repository. */
export interface BuiltPackage {
  readonly entry: PackageEntry;
  readonly pkg: Package;
}

export type RootPackage = RepositoryFile | BuiltPackage;

/**
 * A dependency cycle that was broken. `supplier` is a package of the tree that could meet a need of `owner`, but it
 * needs `owner` itself, so the need is met from the repositories.
 */
export interface BrokenCycle {
  readonly owner: Package;
  readonly supplier: Package;
  readonly kind: FormatName;
  readonly need: LocatedString;
  /** The root that has the need. */
  readonly root: Pick<RootRequest, 'purpose' | 'placement' | 'platform'>;
}

/** One dependency of a build, with its platform and paths worked out. */
export interface Input {
  readonly dependency: Dependency;
  readonly platform: Platform;
  readonly from: string;
  readonly to: string;
  /** Whether the dependency has `platform: target`, is needed at run time by one that has, or is part of the sysroot. */
  readonly isForTarget?: boolean;
  /** The package, for a dependency on a stage. */
  readonly pkg?: Package;
  /**
   * The root request, if this input stands for dependencies on repository packages. Such dependencies are gathered into
   * one input.
   */
  readonly root?: RootRequest;
}

export interface Stage {
  readonly pkg: Package;
  /** The stage's dependencies, each followed by its transitive runtime ones. */
  readonly inputs: readonly Input[];
  /** The stages that must be built before it. */
  readonly needs: readonly Package[];
  /** The inputs of the root that `verify` runs in, beside the package itself. */
  readonly verifyInputs?: readonly Input[];
}

/** The fields of a root request that decide how the root is made. If `purpose` is not set, the root is a build root. */
export type RootIdentity = Pick<RootRequest, 'kind' | 'owner'> & { readonly purpose?: RootPurpose };

/** Returns the package format and the base image of a package's build, runtime, image, test or verify root. */
export function baseOfRoot(owner: Package, purpose?: RootPurpose): { kind?: FormatName; image?: RootImage } {
  if (purpose === 'image') return systemOf(owner) ?? {};
  return (purpose === 'verify' && owner.verify?.installsIn) || { kind: owner.rootKind, image: owner.rootImage };
}

/** The image that a root starts from, if its packages are installed by an image's own package manager. */
export function imageOfRoot({ kind, owner, purpose }: RootIdentity): LocatedString | undefined {
  const base = baseOfRoot(owner, purpose);
  return kind === base.kind ? base.image?.reference : undefined;
}

/** Returns the image of an `image` dependency, or the base image of the input's root. */
export const imageOfInput = ({ dependency, root }: Input): LocatedString | undefined =>
  dependency.kind === 'image' ? dependency.name : root && imageOfRoot(root);

export function absolutePath(path: LocatedString | undefined): string {
  return posix.join('/', path?.value ?? '');
}

/** An input that asks a root of this kind for one package. */
export function rootInput(kind: FormatName, name: LocatedString, platform: Platform, isExact?: boolean): Input {
  return { dependency: { kind, name, runtime: false, isExact, at: name.at }, platform, from: '/', to: '/' };
}

/**
 * Lists the stages that are needed to pack a package: all packages of its build, and the runtime dependencies that the
 * scan reads.
 */
export function stagesToPack(pkg: Package, runtimeInputs: readonly Input[] = []): Package[] {
  return [...wholeFamilyOf(pkg), ...runtimeInputs.flatMap((input) => input.pkg ?? [])];
}
