import { Catalog } from '../recipes/catalog';
import { fullVersionOf } from '../recipes/expand/package';
import { type FormatName, versionIn } from '../recipes/format/package-versions';

/** The name and the version of each package of a tree that a format can hold. No melange file is compiled for this. */
export function versionsIn(format: FormatName, { ownPackages, melange }: Catalog): { name: string; version: string }[] {
  const own = [...ownPackages.values()]
    .filter(({ recipe }) => recipe.version)
    .map((pkg) => ({ name: pkg.name, version: fullVersionOf(pkg) }));
  return [...own, ...(melange?.listed.values() ?? [])].flatMap(({ name, version: full = '' }) => {
    const version = versionIn(format, full);
    return version ? { name, version } : [];
  });
}
