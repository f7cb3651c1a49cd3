// The resolver's view of a repository. A package format translates its own relations into these terms.

/** A request or a dependency. Any one of its candidates meets it, so it also stands for alternatives such as `a | b`. */
export interface Need<Pkg> {
  /** The best candidate comes first. */
  readonly candidates: readonly Pkg[];
  /**
   * Whether the dependency is decided after all others, because another dependency may bring in a package that meets
   * it.
   */
  readonly isDeferred?: boolean;
  /** An independent need gets its best candidate even if another chosen package already meets it. */
  readonly isIndependent?: boolean;
}

/** Packages that may not be installed together with the package that declares the conflict. */
export interface Conflict<Pkg> {
  readonly packages: readonly Pkg[];
}

/** A name that a package occupies. Two packages can hold one name only if both claims are shared. */
export interface Claim {
  readonly name: string;
  readonly isShared: boolean;
}

/**
 * A need that is known only after all dependencies are met, such as the need for a package whose installation other
 * packages trigger.
 */
export interface LateNeed<Pkg, N> {
  /** The chosen package that has the need. */
  readonly owner: Pkg;
  readonly need: N;
  /**
   * Whether the need may stay unmet if no candidate fits. A need that is not optional must be met in every valid set
   * that has its owner.
   */
  readonly isOptional: boolean;
}

/**
 * The input of a search. A package's relations are read only when the package is tried, so a search reads a small part
 * of a large repository.
 */
export interface Problem<Pkg, N extends Need<Pkg>, C extends Conflict<Pkg>> {
  /** The requests are decided in this order, before any dependency. */
  readonly requests: readonly N[];
  readonly forbidden: readonly C[];
  needsOf(pkg: Pkg): readonly N[];
  conflictsOf(pkg: Pkg): readonly C[];
  claimsOf(pkg: Pkg): readonly Claim[];
  /** Reorders the candidates of a dependency, for a preference that depends on the packages chosen so far. */
  reorder?(need: N, chosen: Choices<Pkg, N>): readonly Pkg[];
  /**
   * Yields the needs that are known only once all dependencies are met; see `LateNeed`. Each need is decided before the
   * next is read. The search calls this again for as long as these needs add packages.
   */
  lateNeeds?(chosen: Choices<Pkg, N>): Iterable<LateNeed<Pkg, N>>;
}

/** A need with the package that has it. A request has no owner. */
export interface Demand<Pkg, N> {
  readonly owner?: Pkg;
  readonly need: N;
}

/** The chosen packages in the order of their choice, each with the demand that brought it. */
export type Choices<Pkg, N> = ReadonlyMap<Pkg, Demand<Pkg, N>>;

/** The reason why `pkg` cannot be installed with `other`. Without `other`, a request forbids the package. */
export type Exclusion<Pkg, C> =
  | { readonly pkg: Pkg; readonly other?: Pkg; /** A conflict that `other` declares. */ readonly conflict: C }
  | { readonly pkg: Pkg; readonly other: Pkg; readonly sharedName: string };

/** One constraint of the problem. A proof that no valid set exists is made of such facts. */
export type Fact<Pkg, N, C> = Demand<Pkg, N> | Exclusion<Pkg, C>;
