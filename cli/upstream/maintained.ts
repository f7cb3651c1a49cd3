// One interface over `pkg.yaml` and melange files, for the commands `outdated` and `bump`.
import { posix } from 'node:path';
import { refuse } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { groupBy } from '../../lib/io/groups';
import type { Package } from '../../recipes/expand/package';
import type { ListedFile } from '../../recipes/load/melange-files';
import { MelangeFiles } from '../../recipes/melange/files';
import type { MelangeFile } from '../../recipes/melange/format/file';
import { bumpMelangeFile } from '../bump/melange-file';
import { bumpRecipe, raiseRelease, recipesOf } from '../bump/recipe';
import { currentVersion, knownVersion } from '../bump/variables';
import { catalogsOfAll, refuseFaults } from '../distributions';
import type { PendingFiles } from '../update/yaml-edits';
import type { Workspace } from '../workspace';
import { melangeDownloads } from './melange-downloads';
import { melangeUpstream } from './melange-upstream';
import { gitSourcesOf, ownUpstream } from './own-upstream';
import type { Upstream } from './releases';
import { Servers } from './servers';

export interface Maintained {
  readonly name: string;
  readonly path: string;
  /**
   * The distributions that this entry covers. It is set only if the recipe's version or upstream differs between
   * distributions.
   */
  readonly distributions?: readonly string[];
  /** For a `pkg.yaml`, its main package in each distribution. */
  readonly packages?: readonly Package[];
  /** Returns the current version. It throws if the recipe has no version or has an error. */
  version(): string;
  upstream(servers: Servers): Promise<Upstream>;
  /**
   * Sets the version, and returns the new content of each edited file by its path in the tree. Without a version, it
   * only raises the release.
   */
  bump(version: string | undefined, servers: Servers): Promise<PendingFiles>;
}

/**
 * Returns the entries of one `pkg.yaml`, one for each distinct pair of version and upstream. `packages` holds the
 * recipe's package for each distribution.
 */
function ownRecipe(packages: readonly Package[], workspace: Workspace, variable?: string): Maintained[] {
  const groups = groupBy(packages, (pkg) => {
    const { git, page, patterns = [] } = pkg.recipe.update ?? {};
    const upstream = [page ?? git ?? gitSourcesOf(pkg)[0]?.url, ...patterns];
    return JSON.stringify([knownVersion(pkg, workspace, variable), upstream.map((one) => one?.value)]);
  });
  return Array.from(groups.values(), (group): Maintained => {
    const [pkg] = group;
    const version = (): string => currentVersion(pkg, workspace, variable);
    return {
      name: pkg.name,
      path: pkg.recipe.at.origin.file.path,
      distributions: groups.size > 1 ? group.map(({ distribution }) => distribution.name) : undefined,
      packages,
      version,
      upstream: async (servers) => ownUpstream(pkg, version(), servers),
      bump: (wanted, servers) =>
        wanted === undefined
          ? raiseRelease(packages, workspace)
          : bumpRecipe(group, wanted, workspace, servers, variable),
    };
  });
}

function melangeRecipe(listed: ListedFile, name: string, files: MelangeFiles): Maintained {
  const file = (): MelangeFile =>
    files.read(listed) ?? refuse('MissingKey', 'a melange file needs "package"', Place.ofPath(listed.path));
  return {
    name,
    path: listed.path,
    version: () => file().package.version.value,
    upstream: async (servers) => melangeUpstream(file(), () => melangeDownloads(file(), files), servers),
    bump: async (wanted, servers) => new Map([[listed.path, await bumpMelangeFile(listed, wanted, files, servers)]]),
  };
}

/**
 * Returns the recipes that `names` selects by package name or by path, or every recipe of the tree if `names` is empty.
 */
export function maintainedIn(workspace: Workspace, names: readonly string[], variable?: string): Maintained[] {
  const { catalogs, platforms, only } = workspace;
  const own = [...recipesOf(workspace).values()].filter(({ distribution }) => !only || distribution.name === only.name);
  const [catalog, files] = [catalogs.for(platforms), catalogs.melangeFiles];
  refuseFaults(catalogsOfAll(catalogs));
  const all = [
    ...[...groupBy(own, ({ recipe }) => recipe.at.origin.file.path).values()].flatMap((packages) =>
      ownRecipe(packages, workspace, variable),
    ),
    ...(files
      ? Array.from(files.summaries, ([listed, { packages }]) =>
          melangeRecipe(listed, packages[0]?.name ?? listed.path, files),
        )
      : []),
  ];
  if (names.length === 0) return all.sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
  return names.flatMap((name) => {
    const [pkg] = catalogsOfAll(catalogs).flatMap((one) => one.for(platforms).ownPackages.get(name) ?? []);
    const path =
      pkg?.recipe.at.origin.file.path ?? catalog.melange?.listed.get(name)?.file.path ?? posix.normalize(name);
    const found = all.filter((one) => one.path === path);
    if (found.length > 0) return found;
    return pkg && only
      ? refuse('UnknownDistribution', `${name} does not build for ${only.name}`, pkg.recipe.given.get('distributions'))
      : refuse('UnknownPackage', catalog.describeUnknown('package', name));
  });
}
