import type { Catalogs } from '../../recipes/catalog';
import { buildsFor } from '../../recipes/plan/buildable';
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { type DoublyChecked, isDoublyChecked } from '../../recipes/format/source';
import { isFor } from '../../recipes/expand/on-distribution';
import { fileSourcesOf, type Package } from '../../recipes/expand/package';
import { findPlatform, native, parsePlatform, type Platforms } from '../../recipes/format/platform';
import { findPackage } from '../../planner/find';
import { catalogsOfAll } from '../distributions';
import type { TreeFlags, Workspace } from '../workspace';

/** One use of a source: by one package, in one distribution, on one pair of platforms. */
export interface Use {
  readonly source: DoublyChecked;
  readonly pkg: Package;
  /**
   * A key that identifies the package across renderings of the tree. It leaves out the package's name, which may depend
   * on a variable.
   */
  readonly owner: string;
}

/** Lists the sources that a tree's `pkg.yaml` files download. */
export type View = (catalogs: Catalogs) => Use[];

/**
 * Returns a function that lists the sources of every package in every distribution. It covers amd64, arm64, the target
 * platform and the platforms that each package lists.
 */
export function viewOf(
  { catalogs: original, platforms }: Workspace,
  flags: Pick<TreeFlags, 'buildPlatform'> = {},
): View {
  const usual = new Set(['linux/amd64', 'linux/arm64', platforms.target.id]);
  const listedBy = ({ recipe }: Package): string[] =>
    recipe.platforms.flatMap(({ value }) => findPlatform(value)?.id ?? []);
  const packages = catalogsOfAll(original).flatMap((one) => [...one.for(platforms).ownPackages.values()]);
  const targets = new Set([...usual, ...packages.flatMap(listedBy)]);
  const pairs = Array.from(targets, (id): Platforms =>
    flags.buildPlatform ? { build: platforms.build, target: parsePlatform(id) } : native(parsePlatform(id)),
  );
  const inOne: View = (catalogs) => {
    const diagnostics = new Diagnostics();
    return pairs.flatMap((pair) =>
      [...catalogs.for(pair).ownPackages.keys()].flatMap((name) => {
        const pkg = findPackage(catalogs, name, pair, diagnostics);
        const isBuilt =
          pkg &&
          (usual.has(pair.target.id)
            ? diagnostics.attempt(() => buildsFor(pkg))
            : isFor(pkg.recipe, pkg.distribution) && listedBy(pkg).includes(pair.target.id));
        if (!isBuilt) return [];
        const owner = `${pkg.distribution.name} ${pair.target.id} ${pkg.parent?.subpackages.indexOf(pkg) ?? ''} ${pkg.folder.path}`;
        return fileSourcesOf(pkg)
          .filter(isDoublyChecked)
          .map((source) => ({ source, pkg, owner }));
      }),
    );
  };
  return (catalogs) => catalogsOfAll(catalogs).flatMap(inOne);
}
