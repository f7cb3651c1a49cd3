// Compares a new index with the published one, to find the packages that it breaks. No other repository is read, so
// only the dependencies that a package of this repository has met can be judged.
import { type IndexRecord, labelOf, type Need, newestOf, providersAmong, type RecordRules } from './records';

export interface Break {
  /** The name of the package that can no longer be installed. */
  readonly name: string;
  readonly message: string;
}

/**
 * Says why a dependency that `former` meets is not met by the newest releases, and how to mend that. `orphan` is the name
 * of the dependent package if no recipe makes that package any more.
 */
export function describeLostNeed(
  need: Need,
  former: IndexRecord,
  newest: readonly IndexRecord[],
  orphan: string | undefined,
): string {
  const { name, origin = name } = former.entry;
  const successor = newest.find(({ entry }) => entry.name === name);
  const cause = successor
    ? `${labelOf(former.entry)} meets ${need.text}, and ${labelOf(successor.entry)} does not`
    : `only ${labelOf(former.entry)} meets ${need.text}, and it is withdrawn`;
  if (orphan) return `${cause}; no recipe makes ${orphan} any more, so add its name to "withdrawn"`;
  return successor
    ? `${cause}; \`pkgsmith bump --dependents ${origin}\` raises the releases that need a library of it`
    : cause;
}

/** Finds the packages that could be installed from the records `before`, and cannot from the records `after`. */
export function breaksBetween(
  before: readonly IndexRecord[],
  after: readonly IndexRecord[],
  rules: RecordRules,
  hasRecipe: (name: string) => boolean,
): Break[] {
  const [newestBefore, newestAfter] = [newestOf(before, rules), newestOf(after, rules)];
  const [wasNewest, isNewest, isListed] = [new Set(newestBefore), new Set(newestAfter), new Set(after)];
  const [inBefore, inNewestBefore] = [providersAmong(before, rules), providersAmong(newestBefore, rules)];
  const [inAfter, inNewestAfter] = [providersAmong(after, rules), providersAmong(newestAfter, rules)];
  const hasLostRecords = before.some((record) => !isListed.has(record));
  return (hasLostRecords ? after : newestAfter).flatMap((record) => {
    const isLost = (need: Need): boolean =>
      isNewest.has(record)
        ? inNewestAfter(need).length === 0 && (wasNewest.has(record) ? inNewestBefore : inBefore)(need).length > 0
        : inAfter(need).length === 0 && inBefore(need).length > 0;
    const need = rules.needsOf(record.entry).find(isLost);
    const [former] = need ? newestOf(inBefore(need), rules) : [];
    if (!need || !former) return [];
    const { name } = record.entry;
    const successors = isListed.has(former) || isNewest.has(record) ? newestAfter : [];
    const cause = describeLostNeed(need, former, successors, hasRecipe(name) ? undefined : name);
    return { name, message: `this index breaks ${labelOf(record.entry)}: ${cause}` };
  });
}
