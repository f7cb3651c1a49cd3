import { Catalogs } from '../../recipes/catalog';
import type { Platforms } from '../../recipes/format/platform';
import type { Published } from '../../recipes/plan/published';
import type { RepositoryReader } from '../reader';
import { versionsIn } from '../tree-versions';
import { askDebian, publishedDebSet } from './choose';

/** Finds the packages of a tree that are in `deb.published`. */
export async function findPublishedDebs(
  catalogs: Catalogs,
  platforms: Platforms,
  reader: RepositoryReader,
): Promise<Published> {
  const platform = platforms.target;
  const set = publishedDebSet(catalogs.tree.pkgfile, platform);
  const queries = versionsIn('deb', catalogs.for(platforms));
  const {
    table,
    sources: [source],
    indexes,
  } = await askDebian(set, queries, reader);
  const files = new Map(table.flatMap(({ entry, file }) => (file ? [[entry.name, file] as const] : [])));
  return {
    format: 'deb',
    platform,
    files,
    exists: indexes.length > 0,
    earlier: source?.signed && { signed: source.signed.location, indexes },
  };
}
