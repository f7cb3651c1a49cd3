// Turns a proof into one example that a person can follow: a chain of needs that ends where no candidate fits.
import type { Grounds } from './deductions';
import type { Demand, Exclusion, Need } from './problem';

export interface DeadEnd<Pkg, N, C> {
  /** The need that no candidate can meet. */
  readonly demand: Demand<Pkg, N>;
  /** The exclusion that rules out the need's best candidate. It is undefined for a need without candidates. */
  readonly exclusion?: Exclusion<Pkg, C>;
  /**
   * For each package that was chosen on the way to the dead end, the need that it meets, with the package that has the
   * need. The value is undefined for a package that was given at the start.
   */
  readonly broughtBy: ReadonlyMap<Pkg, Demand<Pkg, N> | undefined>;
  /**
   * Whether a need on the way to the dead end has other candidates. The proof shows that those candidates fail too.
   */
  readonly hadAlternatives: boolean;
}

/**
 * Finds a dead end by replaying a proof: each need gets its best candidate that the proof's exclusions allow. No set of
 * packages satisfies all facts of a proof, so the replay must reach a need that cannot be met, and only relevant facts
 * lead there.
 */
export function findDeadEnd<Pkg, N extends Need<Pkg>, C>(
  { picked, facts }: Grounds<Pkg, N, C>,
  requests: readonly N[],
  ruledOut?: Demand<Pkg, N> & { readonly pkg: Pkg },
): DeadEnd<Pkg, N, C> {
  const demands = new Map<Pkg | undefined, Demand<Pkg, N>[]>();
  const exclusions = new Map<Pkg | undefined, Exclusion<Pkg, C>[]>();
  for (const fact of facts) {
    if ('need' in fact) append(demands, fact.owner, fact);
    else
      for (const side of fact.other === undefined ? [fact.pkg] : [fact.pkg, fact.other]) append(exclusions, side, fact);
  }
  const broughtBy = new Map<Pkg, Demand<Pkg, N> | undefined>(picked.map((pkg) => [pkg, undefined]));
  const obstacleTo = (pkg: Pkg): Exclusion<Pkg, C> | undefined =>
    exclusions.get(pkg)?.find((one) => one.other === undefined || broughtBy.has(one.pkg === pkg ? one.other : one.pkg));

  const needed = new Set(demands.get(undefined)?.map(({ need }) => need));
  const queue: Demand<Pkg, N>[] = [
    ...(ruledOut ? [ruledOut] : []),
    ...requests.filter((need) => needed.has(need)).map((need) => ({ need })),
    ...picked.flatMap((pkg) => demands.get(pkg) ?? []),
  ];
  let hadAlternatives = false;
  for (const demand of queue) {
    const candidates = demand === ruledOut ? [ruledOut.pkg] : demand.need.candidates;
    if (candidates.some((pkg) => broughtBy.has(pkg))) continue;
    const open = candidates.filter((pkg) => !obstacleTo(pkg));
    const [pkg] = open;
    if (pkg === undefined) {
      const exclusion = candidates[0] === undefined ? undefined : obstacleTo(candidates[0]);
      return { demand, exclusion, broughtBy, hadAlternatives: hadAlternatives || candidates.length > 1 };
    }
    hadAlternatives ||= open.length > 1;
    broughtBy.set(pkg, demand);
    for (const next of demands.get(pkg) ?? []) queue.push(next);
  }
  throw new Error('the resolver has a proof that rules nothing out');
}

function append<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  (lists.get(key) ?? lists.set(key, []).get(key))?.push(item);
}

/** The chain of demands that ends in `demand`. It starts at a request, or at a package that was taken as given. */
export function chainTo<Pkg, N>(
  demand: Demand<Pkg, N>,
  broughtBy: ReadonlyMap<Pkg, Demand<Pkg, N> | undefined>,
): Demand<Pkg, N>[] {
  const chain = new Set([demand]);
  for (const { owner } of chain) {
    const earlier = owner === undefined ? undefined : broughtBy.get(owner);
    if (earlier) chain.add(earlier);
  }
  return [...chain].reverse();
}
