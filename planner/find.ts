import type { Diagnostics } from '../lib/diagnostics/diagnostics';
import type { Place } from '../lib/diagnostics/place';
import type { Catalogs } from '../recipes/catalog';
import type { Package } from '../recipes/expand/package';
import { parsePlatform, type Platforms } from '../recipes/format/platform';

/** The details of the error for a name that no package has. */
interface Mention {
  readonly what: 'stage' | 'target';
  readonly at?: Place;
  /** The suffixes to suggest. */
  readonly suffixes?: readonly string[];
}

/**
 * Finds a package as it is built for these platforms. The recipe's `buildPlatform` overrides the given build platform.
 */
export function findPackage(
  catalogs: Catalogs,
  name: string,
  platforms: Platforms,
  diagnostics: Diagnostics,
  { what, at, suffixes }: Mention = { what: 'target' },
): Package | undefined {
  const catalog = catalogs.for(platforms);
  const pkg = catalog.get(name);
  if (!pkg && catalog.isBroken(name)) return undefined;
  if (!pkg)
    return diagnostics.error(
      'UnknownPackage',
      catalog.describeUnknown(what, name, suffixes),
      at && { value: name, at },
    );
  const written = pkg.recipe.buildPlatform;
  const build = (written && diagnostics.attempt(() => parsePlatform(written.value, written.at))) ?? platforms.build;
  return catalogs.for({ build, target: platforms.target }).get(name) ?? pkg;
}
