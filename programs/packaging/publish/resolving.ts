// Gives each package of a repository to the resolver that also chooses the packages of roots.
import { type Constraint, constraintInIndex } from '../../../lib/apk/constraint';
import { listingOf, listingOfIndex, listingWithout } from '../../../lib/apk/listing';
import { Pool } from '../../../lib/apk/resolver/pool';
import { resolve } from '../../../lib/apk/resolver/resolve';
import { debListingWithout, listingOfEntries, listingOfPackages } from '../../../lib/deb/packages';
import { DebPool, resolveDebs as resolveRequests } from '../../../lib/deb/resolve';
import { sonameNeedsOf } from '../../../lib/publish/deb';
import { type IndexRecord, labelOf } from '../../../lib/publish/records';
import { withdrawnAmong } from '../../../lib/publish/withdrawn';
import type { PackageEntry } from '../../../lib/resolver/entry';
import type { InstallableSpec } from '../../../packaging/contract/publishing';
import { readIndexFiles } from '../../../roots/apk/index-files';
import { readIndex } from '../../../roots/deb/answers';
import { RECORD_RULES } from '../../../roots/published-records';
import type { Failure } from './requirements';

/** The packages that are installed together, or the reason why there are none. */
type Outcome = readonly PackageEntry[] | Omit<Failure, 'record'>;

/** Makes a test for the packages of other repositories that no client takes, because the tree has a newer one of the name. */
function supersededBy(spec: InstallableSpec, newest: readonly IndexRecord[]): (entry: PackageEntry) => boolean {
  const versions = new Map(newest.map(({ entry }) => [entry.name, entry.version]));
  const [{ compareVersions }, isWithdrawn] = [RECORD_RULES[spec.format], withdrawnAmong(spec.withdrawn)];
  return (entry) => {
    const own = versions.get(entry.name);
    return isWithdrawn(entry, false) || (own !== undefined && compareVersions(entry.version, own) <= 0);
  };
}

/**
 * Tries to install each package. A package that was installed with another needs no try of its own, so the packages with
 * the most dependencies go first.
 */
function failuresAmong(newest: readonly IndexRecord[], install: (entry: PackageEntry) => Outcome): Failure[] {
  const installed = new Set<PackageEntry>();
  return newest
    .toSorted((a, b) => b.entry.depends.length - a.entry.depends.length)
    .flatMap((record) => {
      const outcome = installed.has(record.entry) ? [] : install(record.entry);
      if ('cause' in outcome) return { record, ...outcome };
      for (const entry of outcome) installed.add(entry);
      return [];
    });
}

export function resolveApks(spec: InstallableSpec, newest: readonly IndexRecord[]): Failure[] {
  const { values = [], faults = [] } = spec.apkIndexes ? readIndexFiles(spec.apkIndexes) : {};
  if (faults[0]) throw new Error(`cannot use an index of "apk.repositories": ${faults[0].message}`);
  const isSuperseded = supersededBy(spec, newest);
  const upstream = values.map(({ records }, position) => ({
    listing: listingWithout(listingOfIndex(records), isSuperseded),
    tag: spec.apkIndexes?.indexes[position]?.tag,
  }));
  const own = { listing: listingOf(newest.map(({ entry }) => entry)) };
  const pool = new Pool([own, ...upstream], spec.fresh[0]?.architecture ?? '');
  return failuresAmong(newest, ({ name, version }) => {
    const request = constraintInIndex(`${name}=${version}`) as Constraint;
    const resolution = resolve(pool, [request], { exactNames: [name] });
    return 'packages' in resolution ? resolution.packages.map(({ entry }) => entry) : resolution;
  });
}

/** Finds a package that links to a library which none of the installed packages has. Its relations do not show that. */
function lostLibraryAmong(installed: readonly PackageEntry[], requested: PackageEntry): Outcome | undefined {
  const byName = new Map(installed.map((entry) => [entry.name, entry]));
  for (const entry of [requested, ...installed]) {
    const need = sonameNeedsOf(entry).find(({ names: [supplier = ''], isMetBy }) => {
      const named = byName.get(supplier);
      return named !== undefined && !isMetBy(named) && !installed.some(isMetBy);
    });
    if (!need) continue;
    const cause = `${need.names[0]} no longer has that library; raise the release of ${entry.name}`;
    return { chain: [...[...new Set([requested, entry])].map(labelOf), need.text], cause };
  }
  return undefined;
}

export async function resolveDebs(spec: InstallableSpec, newest: readonly IndexRecord[]): Promise<Failure[]> {
  const isSuperseded = supersededBy(spec, newest);
  const upstream = await Promise.all(
    spec.upstream.map(async (index) => ({
      listing: debListingWithout(listingOfPackages(await readIndex(index)), isSuperseded),
      priority: index.priority ?? 500,
      names: [],
    })),
  );
  const own = { listing: listingOfEntries(newest.map(({ entry }) => entry)), priority: 500, names: [] };
  const pool = new DebPool([own, ...upstream], spec.fresh[0]?.architecture ?? '');
  return failuresAmong(newest, (entry) => {
    const resolution = resolveRequests(pool, [`${entry.name} (= ${entry.version})`]);
    if (!('packages' in resolution)) return resolution;
    const installed = resolution.packages.map((candidate) => candidate.entry);
    return lostLibraryAmong(installed, entry) ?? installed;
  });
}
