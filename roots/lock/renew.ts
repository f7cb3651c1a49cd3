import { labelOf } from '../../lib/apk/entry';
import type { LocatedString } from '../../lib/diagnostics/place';
import { wholeFamilyOf } from '../../recipes/expand/package';
import type { RootRequest } from '../../recipes/plan/input';
import type { RootKindName } from '../../recipes/format/dependency';
import { normalizeReference } from '../../recipes/format/image-reference';
import type { Platform } from '../../recipes/format/platform';
import { allInputs, type Plan } from '../../recipes/plan/plan';
import type { RepositoryFile } from '../../recipes/plan/published';
import { repositoryFilesOf } from '../apk/repositories';
import type { RootSource } from '../apk/choose';
import { type Choice, isUnmet } from '../choice';
import { olderReleasesIn } from '../older-releases';
import { debSourceLines, rootName } from './locked';
import { type KnownScans, scanIn, scanKey, scanOf } from './scans';
import {
  LOCK_VERSION,
  type LockedDeb,
  type LockedPackage,
  type LockedRoot,
  type LockedScan,
  type LockFile,
  type LockSection,
} from './schema';

/** A plan, with the choice for each of its roots. */
export interface ChosenRoots {
  readonly plan: Plan;
  readonly choices: ReadonlyMap<RootRequest, Choice>;
}

export interface LockSources extends Omit<RootSource, 'lock'> {
  /** Gives the current digest of a complete reference. */
  readonly imageDigest: (reference: string, platform: Platform, written: LocatedString) => Promise<string>;
}

export async function lockImages(plan: Plan, { imageDigest }: LockSources): Promise<LockSection['images']> {
  const inputs = allInputs(plan).filter(({ dependency }) => dependency.kind === 'image');
  const byReference = new Map(inputs.map((input) => [normalizeReference(input.dependency.name.value) ?? '', input]));
  const entries = Array.from(byReference, async ([reference, { platform, dependency }]) => [
    reference,
    reference.split('@')[1] ?? (await imageDigest(reference, platform, dependency.name)),
  ]);
  return Object.fromEntries(await Promise.all(entries)) as LockSection['images'];
}

/** The known scans of the packages that the roots are offered, and the relations that were assumed for others. */
function scansToRecord({ plan, choices }: ChosenRoots, known: KnownScans, kind: RootKindName): LockSection['scans'] {
  const scans = new Map<string, LockedScan>();
  for (const [request, choice] of choices) {
    if (request.kind !== kind || isUnmet(choice)) continue;
    const entries = new Map(
      choice.packages.flatMap((item) => ('pkg' in item ? [[item.pkg, item.entry] as const] : [])),
    );
    for (const pkg of [...request.candidates.flatMap(wholeFamilyOf), ...entries.keys()]) {
      const [key, entry] = [scanKey(pkg, plan.platforms.target), entries.get(pkg)];
      const assumed = entry && scanOf(pkg, entry, request, plan.treeSupplyOf(request));
      const scan =
        scanIn(known, kind, key) ?? (assumed?.depends.length || assumed?.provides.length ? assumed : undefined);
      if (scan) scans.set(key, scan);
    }
  }
  return scans.size > 0 ? Object.fromEntries(scans) : undefined;
}

/** Locks the chosen packages. A root that cannot be made is left out. */
export async function lockRoots(
  roots: ChosenRoots,
  scans: KnownScans,
  earlier: readonly (Pick<LockSection, 'packages'> | undefined)[],
  { repositories }: RootSource,
): Promise<Omit<LockSection, 'images'>> {
  const { plan, choices } = roots;
  const resolved = new Map(
    [...choices].flatMap(([request, choice]) => (isUnmet(choice) ? [] : [[request, choice.packages] as const])),
  );
  const all = repositoryFilesOf(resolved.values()).sort((a, b) => (a.location < b.location ? -1 : 1));
  const files = all.filter(({ format }) => !format);

  // A file that is locked already is not downloaded again.
  const known = new Map(
    earlier
      .flatMap((section) => Object.values(section?.packages ?? {}))
      .map((pkg) => [`${pkg.location} ${pkg.checksum}`, pkg.sha256]),
  );
  const knownHash = ({ location, entry }: RepositoryFile): string | undefined =>
    known.get(`${location} ${entry.checksum}`);
  const hashes = await repositories.hash(files.filter((file) => !knownHash(file)));

  // A build needs the origin of a dropped subpackage, to warn that the root has an older release.
  const dropped = new Set(
    [...resolved].flatMap(([request, chosen]) =>
      olderReleasesIn(plan, request, chosen).flatMap(({ entry, successor, location }) =>
        entry.name === successor.name ? [] : location,
      ),
    ),
  );
  const packages = new Map<string, LockedPackage>();
  const keys = new Map<string, string>();
  for (const file of files) {
    const { entry, location } = file;
    const { name, version, checksum, license, installedSize, priority, depends, provides, installIf } = entry;
    const key = packages.has(labelOf(entry)) ? location : labelOf(entry);
    const sha256 = knownHash(file) ?? hashes.get(location) ?? '';
    keys.set(location, key);
    packages.set(key, {
      name,
      version,
      sha256,
      location,
      checksum,
      origin: dropped.has(location) ? entry.origin : undefined,
      license,
      installedSize,
      priority,
      depends,
      provides,
      installIf,
    });
  }
  const debs = new Map<string, LockedDeb>();
  for (const { entry, location } of all.filter(({ format }) => format === 'deb')) {
    const { name, version, checksum: sha256, ...rest } = entry;
    const label = `${name}_${version}_${entry.architecture}`;
    keys.set(location, debs.has(label) ? location : label);
    debs.set(keys.get(location) ?? '', { name, version, sha256, location, ...rest });
  }
  const rootsOf = (kind: RootKindName): Record<string, LockedRoot> =>
    Object.fromEntries(
      [...resolved]
        .filter(([request]) => request.kind === kind)
        .map(([request, chosen]) => [
          rootName(request, plan.platforms.target),
          {
            requests: request.world.map(({ value }) => value).sort(),
            packages: repositoryFilesOf([chosen])
              .map(({ location }) => keys.get(location) ?? '')
              .sort(),
            fromTree: request.candidates.length > 0 ? request.candidates.map(({ name }) => name).sort() : undefined,
          },
        ]),
    );
  return {
    packages: Object.fromEntries(packages),
    roots: rootsOf('apk'),
    scans: scansToRecord(roots, scans, 'apk'),
    ...(debs.size > 0 && {
      debs: Object.fromEntries(debs),
      debRoots: rootsOf('deb'),
      debSources: debSourceLines(plan.pkgfile?.deb?.repositories ?? []),
      debScans: scansToRecord(roots, scans, 'deb'),
    }),
  };
}

/** A lock file of these sections, in the oldest version of the format that can hold them. */
export function lockFileOf(architectures: LockFile['architectures']): LockFile {
  const sections = Object.values(architectures);
  const needsNewest = sections.some(
    ({ debSources, scans, debScans, packages }) =>
      debSources ?? scans ?? debScans ?? Object.values(packages).some(({ origin }) => origin),
  );
  return { version: needsNewest ? LOCK_VERSION : sections.some(({ debs }) => debs) ? 2 : 1, architectures };
}
