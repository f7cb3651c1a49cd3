import type { Diagnostics } from '../lib/diagnostics/diagnostics';
import type { Place } from '../lib/diagnostics/place';
import type { Catalogs } from '../recipes/catalog';
import { needsCrossCompiler } from '../recipes/expand/cross';
import { mainOf, type Package } from '../recipes/expand/package';
import { WORKER } from '../recipes/format/cross';
import { parsePlatform, type Platform, type Platforms } from '../recipes/format/platform';

/** The details of the error for a name that no package has. */
interface Mention {
  readonly what: 'stage' | 'target';
  readonly at?: Place;
  /** The suffixes to suggest. */
  readonly suffixes?: readonly string[];
}

/** The platform that a recipe's `buildPlatform` names, if it has that key. */
function buildPlatformOf(pkg: Package, worker: Platform, diagnostics: Diagnostics): Platform | undefined {
  const [written, { target }] = [pkg.recipe.buildPlatform, pkg.platforms];
  if (written?.value !== WORKER) return written && parsePlatform(written.value, written.at);
  if (worker.machine === target.machine) return target;
  const hasCompiler = [...pkg.recipe.crossCompilers.values()].some(
    ({ platform }) => platform.machine === target.machine,
  );
  if (!pkg.rootImage || !needsCrossCompiler(mainOf(pkg)) || (hasCompiler && pkg.recipe.sysroot.length === 0))
    return worker;
  // One recipe may serve several distributions, and an image's package manager cannot make a sysroot.
  const message = `${pkg.distribution.name} is made from an image and has no sysroot, so the build for ${target.id} needs an emulator`;
  diagnostics.warn('CrossBuild', message, written.at);
  return target;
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
  const build = diagnostics.attempt(() => buildPlatformOf(pkg, catalogs.worker, diagnostics)) ?? platforms.build;
  return catalogs.for({ build, target: platforms.target }).get(name) ?? pkg;
}
