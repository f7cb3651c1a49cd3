// Asks the published repository about the files that its index does not list.
import { refuse } from '../lib/diagnostics/diagnostics';
import { UNLISTED_FILE } from '../lib/publish/file-lists';
import { findEntries } from '../lib/publish/history';
import type { Catalog } from '../recipes/catalog';
import type { Plan, Survey } from '../recipes/plan/plan';
import { locationIn } from '../roots/locations';
import { FetchFailure, type RepositoryReader } from '../roots/reader';
import type { PackageFormat } from './format';

export const recipesIn = (catalog: Catalog, { name }: PackageFormat): Survey['recipes'] =>
  catalog.versionsIn(name).map((release) => ({ ...release, at: catalog.placeOf(release.name) }));

export async function surveyPublished(
  format: PackageFormat,
  plan: Plan,
  reader: RepositoryReader,
): Promise<Omit<Survey, 'recipes'>> {
  const repository = plan.distribution[format.name]?.published;
  if (!repository) return {};
  const findPresent = (locations: readonly string[]): Promise<string[]> =>
    reader.findPresent(locations).catch((error: unknown) => {
      if (!(error instanceof FetchFailure)) throw error;
      return refuse(
        'BadRepository',
        `cannot tell whether ${error.file.location} exists: ${error.message}`,
        repository.at,
      );
    });
  const locationOf = (path: string): string => locationIn(repository.value, path);
  const folders = format.foldersOf(plan);
  const [list, ofPackages] = [
    locationOf(`${folders.index}/${UNLISTED_FILE}`),
    plan.packaged.map((pkg) => [pkg, locationOf(format.pathOf(pkg))] as const),
  ];
  const [found, history] = await Promise.all([
    findPresent([list, ...ofPackages.map(([, location]) => location)]),
    findEntries(locationOf(folders.history), plan.published?.earlier?.generation ?? 0, findPresent),
  ]);
  const present = new Set(found);
  return {
    occupied: new Map(ofPackages.filter(([, location]) => present.has(location))),
    history,
    unlisted: present.has(list) ? list : undefined,
  };
}
