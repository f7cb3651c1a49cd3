// Only a build shows whether a package of the tree provides a name such as `so:libz.so.1`. If no repository has the
// name, this file decides which packages are worth building to find out.
import { mainOf, type Package, wholeFamilyOf } from '../recipes/expand/package';
import type { RootRequest } from '../recipes/plan/input';
import type { Plan } from '../recipes/plan/plan';
import { publishedFileOf } from '../recipes/plan/published';
import { ROOT_PURPOSES } from '../recipes/plan/root-purposes';
import type { LockedPlatform } from './lock/locked';

/**
 * The most unrelated packages that are built in search of a provider, so that a misspelt request does not build a whole
 * distribution.
 */
const MOST_UNRELATED_PACKAGES = 16;

/** The stem of a name, such as `foo` for `so:libfoo.so.1`, `cmd:foo` and the packages `libfoo` and `foo-dev`. */
const stemOf = (name: string): string => /^(?:\w+:)?(?:lib(?=[a-z]))?([a-z]*)/.exec(name.toLowerCase())?.[1] ?? '';

/**
 * The next packages to build in search of a provider for a need, most likely first. The packages that the lock file
 * names for the root are tried first, then the packages that the root's candidates are built with, and then unrelated
 * packages. With a lock file, unrelated packages are not tried.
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
  // Published packages and the root's candidates are skipped, because their provided names are already known from the
  // index or from a scan.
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
