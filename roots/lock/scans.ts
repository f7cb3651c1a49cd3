// A scan finds relations of a package that its recipe does not declare. The lock file records those on which its roots
// rest, because `pkgsmith lock` builds nothing and could not find them again.
import type { Entry } from '../../lib/apk/entry';
import type { Package } from '../../recipes/expand/package';
import type { RootKindName } from '../../recipes/format/dependency';
import { packageArchitecture, type Platform } from '../../recipes/format/platform';
import type { RootRequest, TreeSupply } from '../../recipes/plan/input';
import { ROOT_KINDS } from '../kinds';
import type { LockedScan } from './schema';

/** The scans for each kind of root, by `scanKey`. */
export type KnownScans = Readonly<Record<RootKindName, Readonly<Record<string, LockedScan>>>>;

export const NO_SCANS: KnownScans = { apk: {}, deb: {} };

/** In a cross build, one package can be scanned for several architectures. */
export function scanKey({ name, platforms }: Package, target: Platform): string {
  const architecture = packageArchitecture(platforms.target);
  return architecture === packageArchitecture(target) ? name : `${name} for ${architecture}`;
}

export function scanIn(scans: KnownScans, kind: RootKindName, key: string): LockedScan | undefined {
  return Object.hasOwn(scans[kind], key) ? scans[kind][key] : undefined;
}

export const withScan = (declared: Entry, { depends, provides }: LockedScan): Entry => ({
  ...declared,
  depends: [...new Set([...declared.depends, ...depends])],
  provides: [...new Set([...declared.provides, ...provides])],
});

/**
 * The dependencies and provided names that a scan found and the recipe does not declare. A dependency on a package of
 * the tree is recorded without its version, so that a version bump does not make the lock stale.
 */
export function scanOf(pkg: Package, entry: Entry, request: RootRequest, tree: TreeSupply): LockedScan {
  const kind = ROOT_KINDS[request.kind];
  const declared = kind.declaredEntry(pkg);
  const needs = kind.needsOf(entry, request).filter(({ text }) => !declared.depends.includes(text));
  return {
    depends: [...new Set(needs.map(({ name, text }) => (tree.versionOf(name) ? name : text)))].sort(),
    provides: entry.provides.filter((word) => !declared.provides.includes(word)).sort(),
  };
}
