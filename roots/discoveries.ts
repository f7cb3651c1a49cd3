// Recipes do not declare every relation: `app` needs the tree's `lib` through a soname that only a scan shows. Such a
// package is discovered while a root is chosen, and the target is then planned again with it.
import type { Package } from '../recipes/expand/package';
import { labelOfRoot, type RootRequest } from '../recipes/plan/input';

/** Identifies a root in every plan of one target. */
export function rootKey(request: Pick<RootRequest, 'owner' | 'kind' | 'purpose' | 'placement'>): string {
  const { name, distribution, platforms } = request.owner;
  return `${distribution.name} ${request.kind} ${platforms.build.id} ${platforms.target.id} ${name}${labelOfRoot(request)}`;
}

/** Stops the work on a root that needs a package which the plan lacks. */
export class PlanOutgrown extends Error {}

/** Packages of the tree that are built only to learn whether one of them provides a name which no repository has. */
export interface ProviderSearch {
  readonly need: string;
  readonly packages: readonly Package[];
}

/** The packages of the tree that roots need beyond those which the recipes name. */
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

  /** Throws PlanOutgrown. The next plan either makes each package a candidate for the root, or keeps it out for a cycle. */
  planAgainWith(request: RootRequest, packages: readonly Package[]): never {
    this.add(request, packages);
    throw new PlanOutgrown();
  }

  searchIn(request: RootRequest): ProviderSearch | undefined {
    return this.searches.get(rootKey(request));
  }

  /** The packages that have been candidates for this need of the root. */
  searchedFor(request: RootRequest, need: string): ReadonlySet<Package> {
    return this.searched.get(`${rootKey(request)} ${need}`) ?? new Set();
  }

  /** Throws PlanOutgrown, because the candidates must be planned before they can be built. */
  startSearch(request: RootRequest, search: ProviderSearch): never {
    const { need, packages } = search;
    this.searches.set(rootKey(request), search);
    this.searched.set(`${rootKey(request)} ${need}`, new Set([...this.searchedFor(request, need), ...packages]));
    throw new PlanOutgrown();
  }

  /** Throws PlanOutgrown, because the next plan has only the providers among the candidates. */
  endSearch(request: RootRequest, providers: readonly Package[]): never {
    this.searches.delete(rootKey(request));
    return this.planAgainWith(request, providers);
  }
}

/**
 * Waits for the work on many roots. A fault ends the wait at once. PlanOutgrown is thrown only after all other work has
 * ended, so that one new plan serves every root.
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
