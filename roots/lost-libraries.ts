// A DEB depends on packages and not on sonames. So a new release of a library package can satisfy a dependency although
// it no longer has the soname that the dependent links to.
import type { RootPackage, RootRequest } from '../recipes/plan/input';
import type { Unmet } from './choice';

/** Finds a package of a root that needs a library which the root's release of its supplier no longer has. */
export function lostLibraryIn({ at }: RootRequest, packages: readonly RootPackage[]): Unmet | undefined {
  const entries = packages.map(({ entry }) => entry);
  for (const { name, version, neededSonames = [] } of entries) {
    for (const [supplierName, soname = ''] of neededSonames.map((word) => word.split(':'))) {
      const supplier = entries.find((other) => other.name === supplierName);
      if (!supplier?.sonames || entries.some(({ sonames }) => sonames?.includes(soname))) continue;
      const message = `${name} ${version} needs ${soname}, which ${supplier.name} ${supplier.version} no longer has`;
      return { request: at, message, chain: [], advice: `; raise the release of ${name}, so that it is built again` };
    }
  }
  return undefined;
}
