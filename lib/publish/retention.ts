// Chooses the releases that stay in an index under `keepReleases`.
import {
  type IndexRecord,
  labelOf,
  needsMetElsewhere,
  newestOf,
  providersAmong,
  type RecordRules,
  visibleTo,
} from './records';
import type { Release } from './withdrawn';

export interface Retention {
  /** The number of releases to keep of each package. */
  readonly count: number;
  /** The releases that the recipes have now. Each stays even if it is old, because otherwise every build would make it again. */
  readonly current: readonly Release[];
  readonly architectures: readonly string[];
}

/**
 * The newest releases of each package, and the older releases without which one of those could not be installed. Each
 * architecture also keeps the newest release of a noarch package that it can install.
 */
export function retained(
  records: readonly IndexRecord[],
  { count, current, architectures }: Retention,
  rules: RecordRules,
): IndexRecord[] {
  const ofRecipes = new Set(current.map(labelOf));
  const keptFor = (architecture: string): IndexRecord[] => {
    const visible = visibleTo(architecture, records, rules);
    const providersOf = providersAmong(visible, rules);
    const needMetElsewhere = needsMetElsewhere(architecture, records, rules);
    const usable = visible.filter((record) => !needMetElsewhere(record));
    const kept = new Set([
      ...newestOf(visible, rules, count),
      ...newestOf(usable, rules),
      ...visible.filter(({ entry }) => ofRecipes.has(labelOf(entry))),
    ]);
    // Providers are added to the set during the loop, which then visits them too.
    for (const { entry } of kept) {
      for (const providers of rules.needsOf(entry).map(providersOf)) {
        if (providers.some((provider) => kept.has(provider))) continue;
        for (const provider of newestOf(providers, rules)) kept.add(provider);
      }
    }
    return [...kept];
  };
  const kept = new Set(architectures.flatMap(keptFor));
  return records.filter((record) => kept.has(record));
}
