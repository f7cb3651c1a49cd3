// The recipes of a tree as `outdated` and `bump` see them, whichever kind of file each is.
import { posix } from 'node:path';
import { distinct, InputError, refuse } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import type { Package } from '../../recipes/expand/package';
import type { ListedFile } from '../../recipes/load/melange-files';
import { MelangeFiles } from '../../recipes/melange/files';
import type { MelangeFile } from '../../recipes/melange/format/file';
import { bumpMelangeFile } from '../bump/melange-file';
import { bumpRecipe, raiseRelease } from '../bump/recipe';
import { currentVersion } from '../bump/variables';
import type { PendingFiles } from '../update/yaml-edits';
import type { Workspace } from '../workspace';
import { melangeDownloads } from './melange-downloads';
import { melangeUpstream } from './melange-upstream';
import { ownUpstream } from './own-upstream';
import type { Upstream } from './releases';
import { Servers } from './servers';

export interface Maintained {
  readonly name: string;
  readonly path: string;
  /** Throws if the recipe has no version, or has a fault. */
  version(): string;
  upstream(servers: Servers): Promise<Upstream>;
  /** Gives the new content of each file, by its path in the tree. Without a version, only the release rises. */
  bump(version: string | undefined, servers: Servers): Promise<PendingFiles>;
}

function ownRecipe(pkg: Package, workspace: Workspace, variable?: string): Maintained {
  const version = (): string => currentVersion(pkg, workspace, variable);
  return {
    name: pkg.name,
    path: pkg.recipe.at.origin.file.path,
    version,
    upstream: async (servers) => ownUpstream(pkg, version(), servers),
    bump: (wanted, servers) =>
      wanted === undefined ? raiseRelease(pkg, workspace) : bumpRecipe(pkg, wanted, workspace, servers, variable),
  };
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

/** Every recipe of the tree, or those that are named by a package or by a path. */
export function maintainedIn(workspace: Workspace, names: readonly string[], variable?: string): Maintained[] {
  const { catalogs, platforms } = workspace;
  const [catalog, files] = [catalogs.for(platforms), catalogs.melangeFiles];
  if (catalogs.errors().length > 0) throw new InputError(distinct(catalogs.errors()));
  const all = [
    ...[...catalog.ownPackages.values()]
      .filter(({ parent }) => !parent)
      .map((pkg) => ownRecipe(pkg, workspace, variable)),
    ...(files
      ? Array.from(files.summaries, ([listed, { packages }]) =>
          melangeRecipe(listed, packages[0]?.name ?? listed.path, files),
        )
      : []),
  ];
  if (names.length === 0) return all.sort((a, b) => (a.name < b.name ? -1 : 1));
  return names.map((name) => {
    const path =
      catalog.ownPackages.get(name)?.recipe.at.origin.file.path ??
      catalog.melange?.listed.get(name)?.file.path ??
      posix.normalize(name);
    return all.find((one) => one.path === path) ?? refuse('UnknownPackage', catalog.describeUnknown('package', name));
  });
}
