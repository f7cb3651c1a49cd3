import type { Constraint } from '../constraint';
import type { Pool } from './pool';

export interface Survey {
  /** Of two open names, the one with the higher rank is decided first. */
  readonly ranks: ReadonlyMap<string, number>;
  /** For each name, the names that have a provider which depends on it. */
  readonly dependents: ReadonlyMap<string, readonly string[]>;
}

const [IS_REQUESTED, IS_PACKAGE] = [2 ** 31, 2 ** 30];

/**
 * Walks every name that a request could involve. A name ranks above all that it depends on, so that a package's
 * constraints are known before its dependencies are chosen. Before that, the requested names
 * come first, and names that only `provides` has come last.
 */
export function survey(pool: Pool, world: readonly Constraint[]): Survey {
  const ranks = new Map<string, number>();
  const dependents = new Map<string, string[]>();
  const requested = new Set(world.map(({ name }) => name));
  const reached = new Set<string>();
  function* visit(name: string): Generator<string> {
    for (const needed of pool.dependencyNames(name)) {
      (dependents.get(needed) ?? dependents.set(needed, []).get(needed))?.push(name);
      yield needed;
    }
    for (const { entry } of pool.watchersOf(name)) yield entry.name;
    let isPackage = false;
    for (const { candidate } of pool.offersOf(name)) {
      isPackage ||= candidate.entry.name === name;
      for (const { entry } of pool.watchersOf(candidate.entry.name)) yield entry.name;
      for (const offer of candidate.offers.slice(1)) yield offer.name;
    }
    ranks.set(name, ranks.size + (isPackage ? IS_PACKAGE : 0) + (requested.has(name) ? IS_REQUESTED : 0));
    for (const { candidate } of pool.offersOf(name)) for (const condition of candidate.installIf) yield condition.name;
  }
  // The walk keeps its own stack, because a chain of packages can be deeper than the call stack.
  const stack: Iterator<string>[] = [requested.values()];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const next = top.next();
    if (next.done) stack.pop();
    else if (!reached.has(next.value)) {
      reached.add(next.value);
      stack.push(visit(next.value));
    }
  }
  return { ranks, dependents };
}
