// A scan finds relations of a package that its recipe does not declare. The lock file records the scanned relations
// that its roots depend on, because `pkgsmith lock` builds nothing and could not find them again.
import type { PackageEntry } from '../../lib/resolver/entry';
import type { Package } from '../../recipes/expand/package';
import type { FormatName } from '../../recipes/format/format-names';
import { packageArchitecture, type Platform } from '../../recipes/format/platform';
import type { RootRequest, TreeSupply } from '../../recipes/plan/input';
import { RELATIONS } from '../kinds';
import type { KnownScans } from './locked';
import type { LockedScan } from './schema';

export const NO_SCANS: KnownScans = {};

/**
 * The key of a package's scan in the lock file. It names the architecture if that is not the target's, because a cross
 * build can scan one package for several architectures.
 */
export function scanKey({ name, platforms }: Package, target: Platform): string {
  const architecture = packageArchitecture(platforms.target);
  return architecture === packageArchitecture(target) ? name : `${name} for ${architecture}`;
}

export const withScan = (declared: PackageEntry, { depends, provides }: LockedScan): PackageEntry => ({
  ...declared,
  depends: [...new Set([...declared.depends, ...depends])],
  provides: [...new Set([...declared.provides, ...provides])],
});

/**
 * The dependencies and provided names that a scan found and the recipe does not declare. A dependency on a package of
 * the tree is recorded without its version, so that a version bump does not make the lock stale.
 */
export function scanOf(pkg: Package, entry: PackageEntry, request: RootRequest, tree: TreeSupply): LockedScan {
  const kind = RELATIONS[request.kind];
  const declared = kind.declaredEntry(pkg);
  const needs = kind.needsOf(entry, request).filter(({ text }) => !declared.depends.includes(text));
  return {
    depends: [...new Set(needs.map(({ name, text }) => (tree.versionOf(name) ? name : text)))].sort(),
    provides: entry.provides.filter((word) => !declared.provides.includes(word)).sort(),
  };
}

export const scanIn = (scans: KnownScans, kind: FormatName, key: string): LockedScan | undefined =>
  scans[kind] && Object.hasOwn(scans[kind], key) ? scans[kind][key] : undefined;
