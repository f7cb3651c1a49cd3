import type { Entry } from '../entry';
import { nameIn } from '../listing';

/**
 * Lists the `wanted` packages and their transitive dependencies among `all`, in install order: each package follows its
 * dependencies, except in a cycle. The order depends only on the set of packages, so that equal sets give equal roots.
 */
export function installOrder<Item extends { readonly entry: Entry }>(all: readonly Item[], wanted = all): Item[] {
  const byName = (a: Item, b: Item): number => (a.entry.name < b.entry.name ? -1 : 1);
  const providers = new Map<string, Item>();
  for (const item of all.toSorted(byName)) for (const word of item.entry.provides) providers.set(nameIn(word), item);
  for (const item of all) providers.set(item.entry.name, item);

  const ordered: Item[] = [];
  const entered = new Set<Item>();
  const path: { item?: Item; rest: Item[] }[] = [{ rest: wanted.toSorted(byName).reverse() }];
  for (let top = path.at(-1); top; top = path.at(-1)) {
    const item = top.rest.pop();
    if (!item) {
      path.pop();
      if (top.item) ordered.push(top.item);
    } else if (!entered.has(item)) {
      entered.add(item);
      const needed = item.entry.depends.flatMap((word) =>
        word.startsWith('!') ? [] : (providers.get(nameIn(word)) ?? []),
      );
      path.push({ item, rest: needed.sort(byName).reverse() });
    }
  }
  return ordered;
}
