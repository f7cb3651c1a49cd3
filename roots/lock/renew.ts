import type { LocatedString } from '../../lib/diagnostics/place';
import { wholeFamilyOf } from '../../recipes/expand/package';
import { ROOT_KIND_NAMES, type RootKindName } from '../../recipes/format/format-names';
import { normalizeReference } from '../../recipes/format/image-reference';
import type { Platform } from '../../recipes/format/platform';
import { imageOfInput, type RootPackage, type RootRequest } from '../../recipes/plan/input';
import { allInputs, type Plan } from '../../recipes/plan/plan';
import { isInOwnRepository, type RepositoryFile } from '../../recipes/plan/published';
import { type Choice, isUnmet } from '../choice';
import type { RootSource } from '../kind';
import { kindOf, ROOT_KINDS } from '../kinds';
import { repositoryFilesOf } from '../locations';
import { olderReleasesIn } from '../older-releases';
import type { RepositoryReader } from '../reader';
import { type KnownScans, rootName } from './locked';
import { scanIn, scanKey, scanOf } from './scans';
import type { LockedKind, LockedPackage, LockedRoot, LockedScan, LockSection } from './schema';

/** A plan, with the choice for each of its roots. */
export interface ChosenRoots {
  readonly plan: Plan;
  readonly choices: ReadonlyMap<RootRequest, Choice>;
}

/** The roots of one target platform, as builders of different platforms need them. */
export type RootsOfWorkers = readonly [ChosenRoots, ...ChosenRoots[]];

export interface LockSources extends Omit<RootSource, 'lock'> {
  /** Gives the current digest of a complete reference. */
  readonly imageDigest: (reference: string, platform: Platform, written: LocatedString) => Promise<string>;
}

export async function lockImages(plans: readonly Plan[], { imageDigest }: LockSources): Promise<LockSection['images']> {
  const images = plans.flatMap(allInputs).flatMap((input) => {
    const written = imageOfInput(input);
    return written ? { written, platform: input.platform } : [];
  });
  const byReference = new Map(images.map((image) => [normalizeReference(image.written.value) ?? '', image]));
  const entries = Array.from(byReference, async ([reference, { platform, written }]) => [
    reference,
    reference.split('@')[1] ?? (await imageDigest(reference, platform, written)),
  ]);
  return Object.fromEntries(await Promise.all(entries)) as LockSection['images'];
}

type Resolved = readonly (readonly [RootRequest, readonly RootPackage[], Plan])[];

/**
 * The scans to write to the lock file: the known scans of the roots' candidates, and the relations that were assumed
 * for the tree's unscanned packages.
 */
function scansToRecord(resolved: Resolved, known: KnownScans): LockedKind['scans'] {
  const scans = new Map<string, LockedScan>();
  for (const [request, packages, plan] of resolved) {
    const entries = new Map(packages.flatMap((item) => ('pkg' in item ? [[item.pkg, item.entry] as const] : [])));
    for (const pkg of [...request.candidates.flatMap(wholeFamilyOf), ...entries.keys()]) {
      const [key, entry] = [scanKey(pkg, plan.platforms.target), entries.get(pkg)];
      const assumed = entry && scanOf(pkg, entry, request, plan.treeSupplyOf(request));
      const scan =
        scanIn(known, request.kind, key) ?? (assumed?.depends.length || assumed?.provides.length ? assumed : undefined);
      if (scan) scans.set(key, scan);
    }
  }
  return scans.size > 0 ? Object.fromEntries(scans) : undefined;
}

async function lockKind(
  name: RootKindName,
  all: RootsOfWorkers,
  scans: KnownScans,
  earlier: readonly LockSection[],
  reader: RepositoryReader,
): Promise<LockedKind | undefined> {
  const kind = ROOT_KINDS[name];
  const [{ plan }] = all;
  const resolved = all.flatMap(({ plan: own, choices }) =>
    [...choices].flatMap(([request, choice]) =>
      kindOf(request) === kind && !isUnmet(choice) ? [[request, choice.packages, own] as const] : [],
    ),
  );
  if (!kind.locking || resolved.length === 0) return undefined;
  const { keyOf, fieldsOf, learnHashes, recordsSources } = kind.locking;
  const files = repositoryFilesOf(resolved.map(([, packages]) => packages)).sort((a, b) =>
    a.location < b.location ? -1 : 1,
  );

  // A file that is locked already is not downloaded again, unless the tree has published it: `sign --resign` changes the
  // hash of such a file, and leaves its checksum in the index as it is.
  const known = new Map(
    earlier
      .flatMap((section) => Object.values(section[name]?.packages ?? {}))
      .filter(({ location }) => !isInOwnRepository(plan.distribution, name, location))
      .map((pkg) => [`${pkg.location} ${pkg.checksum}`, pkg.sha256]),
  );
  const knownHash = ({ location, entry, sha256 }: RepositoryFile): string | undefined =>
    sha256 ?? known.get(`${location} ${entry.checksum}`);
  const hashes = await learnHashes?.(
    files.filter((file) => !knownHash(file)),
    reader,
  );
  // The lock records the origin of a published subpackage that its recipe no longer has. A build needs the origin to
  // warn that the root has an older release.
  const older = resolved.flatMap(([request, packages, own]) => olderReleasesIn(own, request, packages));
  const dropped = new Set(
    older.flatMap(({ entry, successor, location }) => (entry.name === successor.name ? [] : location)),
  );

  const [packages, keys] = [new Map<string, LockedPackage>(), new Map<string, string>()];
  for (const file of files) {
    const { entry, location } = file;
    const key = packages.has(keyOf(entry)) ? location : keyOf(entry);
    const sha256 = knownHash(file) ?? hashes?.get(location) ?? '';
    const origin = dropped.has(location) && { origin: entry.origin };
    keys.set(location, key);
    packages.set(key, { name: entry.name, version: entry.version, sha256, location, ...fieldsOf(entry), ...origin });
  }
  const rootOf = ({ world, candidates }: RootRequest, chosen: readonly RootPackage[]): LockedRoot => ({
    requests: world.map(({ value }) => value).sort(),
    packages: repositoryFilesOf([chosen])
      .map(({ location }) => keys.get(location) ?? '')
      .sort(),
    fromTree: candidates.length > 0 ? candidates.map((pkg) => pkg.name).sort() : undefined,
  });
  const sources = resolved.flatMap(([request]) => kind.sourcesOf(request)).map(({ value }) => value);
  return {
    sources: recordsSources ? [...new Set(sources)].sort() : undefined,
    packages: Object.fromEntries(packages),
    roots: Object.fromEntries(
      resolved.map(([request, chosen]) => [rootName(request, plan.platforms.target), rootOf(request, chosen)]),
    ),
    scans: scansToRecord(resolved, scans),
  };
}

/** Locks the chosen packages. A root that cannot be made is left out. */
export async function lockRoots(
  roots: RootsOfWorkers,
  scans: KnownScans,
  earlier: readonly LockSection[],
  { repositories }: RootSource,
): Promise<Omit<LockSection, 'images'>> {
  const kinds = ROOT_KIND_NAMES.map(
    async (name) => [name, await lockKind(name, roots, scans, earlier, repositories)] as const,
  );
  return Object.fromEntries(await Promise.all(kinds));
}
