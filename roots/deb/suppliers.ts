// Describes the packages of a tree as index entries, so that Debian roots can install them.
import { type DebEntry, listingOfEntries } from '../../lib/deb/packages';
import { meets, parseAlternatives } from '../../lib/deb/relations';
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { Catalog } from '../../recipes/catalog';
import type { Package } from '../../recipes/expand/package';
import { dependenciesIn, fitsIn, versionIn } from '../../recipes/package-formats';
import { preDependenciesOf } from '../../recipes/package-formats/deb';
import { buildsFor } from '../../recipes/plan/buildable';
import type { SupplierIndex } from '../relations';

/** The index entry that a recipe declares for its DEB. The scan adds to the entry when the package is built. */
export function declaredDebEntry(pkg: Package): DebEntry {
  const valuesOf = (key: 'provides' | 'conflicts' | 'breaks'): string[] =>
    pkg.recipe.deb?.[key].map(({ value }) => value) ?? [];
  return {
    name: pkg.name,
    version: versionIn('deb', pkg),
    checksum: '',
    depends: dependenciesIn('deb', pkg),
    preDepends: preDependenciesOf(pkg),
    provides: valuesOf('provides'),
    conflicts: [...valuesOf('conflicts'), ...valuesOf('breaks')],
  };
}

/**
 * Indexes the tree's packages that a Debian root can install. Only `pkg.yaml` packages qualify, because a melange file
 * is built against another C library.
 */
export function debSuppliersIn({ ownPackages }: Catalog): SupplierIndex {
  const packages = [...ownPackages.values()].filter(
    (pkg) => fitsIn('deb', pkg) && new Diagnostics().attempt(() => buildsFor(pkg)),
  );
  const listing = listingOfEntries(packages.map(declaredDebEntry));
  return {
    versions: new Map(packages.map((pkg) => [pkg.name, versionIn('deb', pkg)])),
    find: (need) =>
      (parseAlternatives(need) ?? [])
        .filter(({ suite }) => !suite)
        .flatMap((relation) =>
          listing
            .providersOf(relation.name)
            .filter((entry) => meets(entry, relation))
            .sort((a, b) => Number(b.name === relation.name) - Number(a.name === relation.name)),
        )[0],
  };
}
