// Computes an order in which dpkg can install a set of packages. The order depends only on the members of the set.
import { type DebEntry, listingOfEntries } from './packages';
import { meets, parseAlternatives } from './relations';
import { allDependsOf } from './resolve';

type Needs = (entry: DebEntry, texts?: readonly string[]) => DebEntry[];

/** Returns a function that maps each dependency of a package to the package in `entries` that satisfies it. */
export function needsWithin(entries: readonly DebEntry[]): Needs {
  const listing = listingOfEntries(entries.toSorted((a, b) => (a.name < b.name ? -1 : 1)));
  const supplierOf = (text: string): DebEntry[] => {
    const all = (parseAlternatives(text) ?? []).flatMap((relation) =>
      listing.providersOf(relation.name).filter((entry) => meets(entry, relation)),
    );
    // If several packages satisfy the dependency, the one with the highest Priority is taken, so that a root's base
    // layer does not depend on the root's other packages.
    return all.sort((a, b) => (b.priority ?? 0) - (a.priority ?? 0)).slice(0, 1);
  };
  return (entry, texts = allDependsOf(entry)) => texts.flatMap(supplierOf);
}

/** Returns the wanted packages together with their transitive dependencies. */
export function withNeeds(wanted: Iterable<DebEntry>, needs: Needs): Set<DebEntry> {
  const closure = new Set(wanted);
  // Packages are added to the set during the loop, which then visits them too.
  for (const entry of closure) for (const needed of needs(entry)) closure.add(needed);
  return closure;
}

/** Splits packages into calls of dpkg, so that each Pre-Depends is configured by an earlier call. */
export function roundsOf(entries: readonly DebEntry[], needs: Needs): DebEntry[][] {
  const rounds: DebEntry[][] = [];
  for (const left = new Set(entries); left.size > 0;) {
    const ready = new Set(
      [...left].filter((entry) => !needs(entry, entry.preDepends ?? []).some((needed) => left.has(needed))),
    );
    for (let size = -1; size !== ready.size;) {
      size = ready.size;
      for (const entry of ready)
        if (needs(entry).some((needed) => left.has(needed) && !ready.has(needed))) ready.delete(entry);
    }
    // A cycle through a Pre-Depends is left for dpkg to report.
    const round = [...(ready.size > 0 ? ready : left)];
    for (const entry of round) left.delete(entry);
    rounds.push(round);
  }
  return rounds;
}
