// Finds the recipes that must be built again after a library's soname has changed.
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { publishedIn } from '../../packaging/format';
import { FORMATS } from '../../packaging/formats';
import { wholeFamilyOf } from '../../recipes/expand/package';
import { native } from '../../recipes/format/platform';
import { describePublished } from '../../roots/published-indexes';
import type { PublishedIndexes } from '../../roots/published-records';
import { catalogsOfAll, refuseFaults } from '../distributions';
import { withRepositories } from '../repositories';
import type { Workspace } from '../workspace';

/**
 * Lists the packages whose published release needs a library of the recipe that has the package `name`. A package whose
 * recipe has an unpublished release is left out, because its next build links to the new library anyway.
 */
export async function dependentsOf(name: string, workspace: Workspace): Promise<string[]> {
  const { catalogs, only, platforms } = workspace;
  const all = only ? [catalogs] : catalogsOfAll(catalogs);
  const ofPlatform = all.map((one) => one.for(native(platforms.target)));
  const withName = ofPlatform.flatMap((catalog) => (catalog.get(name) ? catalog : []));
  refuseFaults(all);
  if (withName.length === 0) refuse('UnknownPackage', catalogs.for(platforms).describeUnknown('package', name));
  const asked = withName.flatMap((catalog) => {
    const { distribution } = catalog.scope;
    const formats = Object.values(FORMATS).filter((format) => (distribution.format ?? format.name) === format.name);
    return formats.flatMap((format) => (distribution[format.name]?.published ? { catalog, format } : []));
  });
  if (asked.length === 0)
    refuse(
      'BadOption',
      `only the published packages tell which need a library of ${quoted(name)}, and the Pkgfile has no "published"`,
    );
  const names = new Set<string>();
  await withRepositories(workspace, async (reader) => {
    for (const { catalog, format } of asked) {
      const [published, pkg] = [await publishedIn(format, catalog, reader), catalog.get(name)];
      if (!pkg || !published?.earlier) continue;
      const releases = await reader.run('findDependents', 'find the dependents', (pathOf) => ({
        published: describePublished(published, pathOf) as PublishedIndexes,
        family: wholeFamilyOf(pkg).map((member) => member.name),
      }));
      for (const release of releases)
        if (published.files.get(release.name)?.entry.version === release.version) names.add(release.name);
    }
  });
  return [...names].sort();
}
