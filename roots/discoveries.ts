// Recipes do not declare every relation: `app` needs the tree's `lib` through a soname that only a scan shows. Such a
// package is discovered while a root is chosen, and the target is then planned again with it.
import type { Package } from '../recipes/expand/package';
import { labelOfRoot, type RootRequest } from '../recipes/plan/input';

/** Identifies a root in every plan of one target. */
export function rootKey(request: Pick<RootRequest, 'owner' | 'kind' | 'purpose' | 'placement'>): string {
  const { name, distribution, platforms } = request.owner;
  return `${distribution.name} ${request.kind} ${platforms.build.id} ${platforms.target.id} ${name}${labelOfRoot(request)}`;
}

/** Thrown when a root needs a package that the plan lacks. The target is then planned again. */
export class PlanOutgrown extends Error {}

/** Packages of the tree that are built only to learn whether one of them provides a name which no repository has. */
export interface ProviderSearch {
  readonly need: string;
  readonly packages: readonly Package[];
}

/** Records the packages of the tree that roots need although no recipe names them. */
export class Discoveries {
  private readonly found = new Map<string, Set<Package>>();
  private readonly searches = new Map<string, ProviderSearch>();
  private readonly searched = new Map<string, Set<Package>>();

  get isEmpty(): boolean {
    return this.found.size + this.searches.size === 0;
  }

  /** The packages that the next plan must have for a root. */
  packagesFor(request: RootRequest): Package[] {
    return [...(this.found.get(rootKey(request)) ?? []), ...(this.searchIn(request)?.packages ?? [])];
  }

  add(request: RootRequest, packages: readonly Package[]): void {
    if (packages.length === 0) return;
    this.found.set(rootKey(request), new Set([...(this.found.get(rootKey(request)) ?? []), ...packages]));
  }

  /**
   * Records packages that a root needs, and throws PlanOutgrown. The next plan either makes each package a candidate
   * for the root, or leaves it out to avoid a cycle.
   */
  planAgainWith(request: RootRequest, packages: readonly Package[]): never {
    this.add(request, packages);
    throw new PlanOutgrown();
  }

  searchIn(request: RootRequest): ProviderSearch | undefined {
    return this.searches.get(rootKey(request));
  }

  /** The packages that searches have already tried as providers of this need of the root. */
  searchedFor(request: RootRequest, need: string): ReadonlySet<Package> {
    return this.searched.get(`${rootKey(request)} ${need}`) ?? new Set();
  }

  /**
   * Starts a search for a provider. It throws PlanOutgrown, because the packages to try must be planned before they can
   * be built.
   */
  startSearch(request: RootRequest, search: ProviderSearch): never {
    const { need, packages } = search;
    this.searches.set(rootKey(request), search);
    this.searched.set(`${rootKey(request)} ${need}`, new Set([...this.searchedFor(request, need), ...packages]));
    throw new PlanOutgrown();
  }

  /**
   * Ends the search for the package of the tree that provides a missing need, such as a soname. The search has built
   * several packages to see their files. This throws PlanOutgrown, so that the next plan keeps only `providers`.
   */
  endSearch(request: RootRequest, providers: readonly Package[]): never {
    this.searches.delete(rootKey(request));
    return this.planAgainWith(request, providers);
  }
}

/**
 * Awaits the work on many roots. PlanOutgrown is thrown only after all the work has ended, so that one new plan covers
 * every root. Any other error is thrown at once.
 */
export async function allBeforeNewPlan<Result>(works: readonly Promise<Result>[]): Promise<Result[]> {
  await Promise.all(works.map((work) => work.catch(unlessOutgrown)));
  return Promise.all(works);
}

/** Throws any error but PlanOutgrown. */
export function unlessOutgrown(error: unknown): undefined {
  if (!(error instanceof PlanOutgrown)) throw error;
  return undefined;
}
