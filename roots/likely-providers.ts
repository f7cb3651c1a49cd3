// Only a build shows whether a package of the tree provides a name such as `so:libz.so.1`. If no repository has the
// name, this file decides which packages are worth building to find out.
import { mainOf, type Package, wholeFamilyOf } from '../recipes/expand/package';
import type { RootRequest } from '../recipes/plan/input';
import type { Plan } from '../recipes/plan/plan';
import { publishedFileOf } from '../recipes/plan/published';
import { ROOT_PURPOSES } from '../recipes/plan/root-purposes';
import type { LockedPlatform } from './lock/locked';

/** A misspelt request must not start the build of a whole distribution. */
const MOST_UNRELATED_PACKAGES = 16;

/** The letters that `so:libfoo.so.1`, `cmd:foo` and the packages `libfoo` and `foo-dev` have in common. */
const stemOf = (name: string): string => /^(?:\w+:)?(?:lib(?=[a-z]))?([a-z]*)/.exec(name.toLowerCase())?.[1] ?? '';

/**
 * The next packages to try for a need, best first. They are those which the lock file names for the root, then those which
 * the root's packages are built with, and then any others. With a lock file, no others are tried.
 */
export function likelyProviders(
  plan: Plan,
  request: RootRequest,
  need: string,
  lock: LockedPlatform | undefined,
  tried: ReadonlySet<Package> = new Set(),
): Package[] {
  const { owner, candidates, keptOut, published, purpose } = request;
  const tree = plan.treeSupplyOf(request);
  const packagesNamed = (names: readonly string[]): Package[] => names.flatMap((name) => tree.packageNamed(name) ?? []);
  const isAlike = (name: string): number => Number(stemOf(name) === stemOf(need));
  const alikeFirst = (names: readonly string[]): string[] => names.toSorted().sort((a, b) => isAlike(b) - isAlike(a));
  const related = (): string[] =>
    [...new Set(candidates.flatMap((candidate) => [mainOf(candidate), ...tree.buildsNeededBy(mainOf(candidate))]))]
      .flatMap(wholeFamilyOf)
      .map(({ name }) => name);
  const others = (): string[] => {
    const names = lock ? [] : tree.names().filter((name) => !published?.files.has(name));
    const isSmall = names.length <= MOST_UNRELATED_PACKAGES;
    return alikeFirst(isSmall ? names : names.filter(isAlike)).slice(0, MOST_UNRELATED_PACKAGES);
  };
  // The provided names of a published package are in the index, and those of a candidate have been scanned.
  const isCandidate = (pkg: Package): boolean =>
    !tried.has(pkg) &&
    !candidates.includes(pkg) &&
    !keptOut.includes(pkg) &&
    !publishedFileOf(pkg, published) &&
    !(ROOT_PURPOSES[purpose].hostsBuild && mainOf(pkg) === mainOf(owner));
  for (const namesOf of [() => lock?.rootOf(request)?.fromTree ?? [], () => alikeFirst(related()), others]) {
    const packages = packagesNamed(namesOf()).filter(isCandidate);
    if (packages.length > 0) return packages;
  }
  return [];
}
