// Finds out which packages of a tree are in the repository that they go to.
import type { Catalogs } from '../../recipes/catalog';
import type { Pkgfile } from '../../recipes/format/pkgfile';
import { packageArchitecture, type Platform, type Platforms } from '../../recipes/format/platform';
import type { Published, RepositoryFile } from '../../recipes/plan/published';
import { suppliersIn } from './suppliers';
import { fileIn, type IndexSet, type Repositories } from './repositories';

/** The published repository with its keys: the tree's own key, and the keyring for the time after a change of keys. */
export function publishedSetOf(apk: Pkgfile['apk'], platform: Platform): IndexSet | undefined {
  if (!apk?.published) return undefined;
  return {
    repositories: [{ location: apk.published.value, at: apk.published.at }],
    keyring: [...(apk.publicKey ? [apk.publicKey] : []), ...apk.keyring],
    allowUnsigned: apk.allowUnsigned,
    architecture: packageArchitecture(platform),
  };
}

/**
 * Finds the published packages, without compiling a melange file. It gives undefined if the tree names no such
 * repository.
 */
export async function findPublished(
  catalogs: Catalogs,
  platforms: Platforms,
  repositories: Repositories,
): Promise<Published | undefined> {
  const platform = platforms.target;
  const set = publishedSetOf(catalogs.tree.pkgfile?.apk, platform);
  const [repository] = set?.repositories ?? [];
  if (!set || !repository) return undefined;
  if (!(await repositories.exists(set))) return { format: 'apk', platform, exists: false, files: new Map() };
  const { table } = await repositories.ask(
    set,
    suppliersIn(catalogs.for(platforms)).map(({ name, version }) => ({ name, version })),
  );
  const files = table.map(({ entry }): [string, RepositoryFile] => [
    entry.name,
    fileIn(repository, set.architecture, entry),
  ]);
  return { format: 'apk', platform, exists: true, files: new Map(files) };
}
