import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import { type Package, runtimeStagesOf, wholeFamilyOf } from '../../recipes/expand/package';
import type { StageWalker } from '../stages';

export const byName = (a: Package, b: Package): number => (a.name < b.name ? -1 : 1);

/** Adds the stages that the scan of a package looks into: its whole build, and its runtime dependencies. */
export function addScan(pkg: Package, walker: StageWalker): ReturnType<StageWalker['addRuntime']> {
  for (const member of [pkg, ...wholeFamilyOf(pkg)]) walker.add(member);
  return walker.addRuntime(pkg);
}

/**
 * Adds the named packages and, transitively, the tree's packages that they need at run time. Calls `check` on each, and
 * returns them all, sorted by name.
 */
export function addShipped(
  named: readonly Package[],
  check: (pkg: Package) => void,
  walker: StageWalker,
  diagnostics: Diagnostics,
): Package[] {
  const packages = new Map(named.map((pkg) => [pkg.name, pkg]));
  // Runtime stages are added to the map during the loop, which then visits them too.
  for (const pkg of packages.values()) {
    const inputs = addScan(pkg, walker);
    check(pkg);
    for (const { pkg: needed, dependency } of inputs) {
      if (needed && needed.platforms.target.id !== pkg.platforms.target.id)
        diagnostics.error(
          'UnsupportedPlatform',
          `${quoted(needed.name)} is for another platform, so it cannot be packaged with ${quoted(pkg.name)}`,
          dependency.at,
        );
      else if (needed && !packages.has(needed.name)) packages.set(needed.name, needed);
    }
  }
  return [...packages.values()].sort(byName);
}

/** Reports each runtime dependency on a package with `ship: false`, without which its dependent could not be installed. */
export function checkRuntimeShipped(packages: readonly Package[], diagnostics: Diagnostics): void {
  const unshipped = new Map(packages.filter(({ recipe }) => recipe.ship === false).map((pkg) => [pkg.name, pkg]));
  for (const pkg of unshipped.size > 0 ? packages : []) {
    for (const { name } of runtimeStagesOf(pkg)) {
      const needed = unshipped.get(name.value);
      const message = `${pkg.name} needs ${name.value} at run time, and that has "ship: false"`;
      if (needed && !unshipped.has(pkg.name)) diagnostics.error('NotPackageable', message, name, [needed.at]);
    }
  }
}
