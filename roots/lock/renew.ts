import { labelOf } from '../../lib/apk/entry';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { RootKindName } from '../../recipes/format/dependency';
import { normalizeReference } from '../../recipes/format/image-reference';
import { packageArchitecture, type Platform } from '../../recipes/format/platform';
import { allInputs, type Plan, rootRequestsOf } from '../../recipes/plan/plan';
import type { RepositoryFile } from '../../recipes/plan/published';
import { repositoryFilesOf } from '../apk/repositories';
import { questionOf, type RootSource } from '../apk/choose';
import { chooseRoots } from '../kinds';
import { asDeclared } from '../offers';
import { rootName } from './locked';
import {
  LOCK_VERSION,
  type LockedDeb,
  type LockedPackage,
  type LockedRoot,
  type LockFile,
  type LockSection,
} from './schema';

export interface LockSources extends Omit<RootSource, 'lock'> {
  /** Gives the current digest of a complete reference. */
  readonly imageDigest: (reference: string, platform: Platform, written: LocatedString) => Promise<string>;
}

async function lockImages(plan: Plan, { imageDigest }: LockSources): Promise<LockSection['images']> {
  const inputs = allInputs(plan).filter(({ dependency }) => dependency.kind === 'image');
  const byReference = new Map(inputs.map((input) => [normalizeReference(input.dependency.name.value) ?? '', input]));
  const entries = Array.from(byReference, async ([reference, { platform, dependency }]) => [
    reference,
    reference.split('@')[1] ?? (await imageDigest(reference, platform, dependency.name)),
  ]);
  return Object.fromEntries(await Promise.all(entries)) as LockSection['images'];
}

async function lockRoots(
  plan: Plan,
  earlier: LockSection | undefined,
  { repositories, warn }: LockSources,
): Promise<Omit<LockSection, 'images'>> {
  const offered = rootRequestsOf(plan).map(asDeclared);
  const resolved = await chooseRoots(plan, offered, { repositories, warn });
  const all = repositoryFilesOf(resolved.values()).sort((a, b) => (a.location < b.location ? -1 : 1));
  const files = all.filter(({ format }) => !format);

  // A file that is locked already is not downloaded again.
  const known = new Map(
    Object.values(earlier?.packages ?? {}).map((pkg) => [`${pkg.location} ${pkg.checksum}`, pkg.sha256]),
  );
  const knownHash = ({ location, entry }: RepositoryFile): string | undefined =>
    known.get(`${location} ${entry.checksum}`);
  const hashes = await repositories.hash(files.filter((file) => !knownHash(file)));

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
  const rootsOf = (kind: RootKindName): [string, LockedRoot][] =>
    offered
      .filter(({ request }) => request.kind === kind)
      .map((root) => [
        rootName(root.request, plan.platforms.target),
        {
          requests: questionOf(root).world,
          packages: repositoryFilesOf([resolved.get(root.request) ?? []])
            .map(({ location }) => keys.get(location) ?? '')
            .sort(),
          fromTree: root.offers.length > 0 ? root.offers.map(({ entry }) => entry.name).sort() : undefined,
        },
      ]);
  return {
    packages: Object.fromEntries(packages),
    roots: Object.fromEntries(rootsOf('apk')),
    ...(debs.size > 0 && { debs: Object.fromEntries(debs), debRoots: Object.fromEntries(rootsOf('deb')) }),
  };
}

/**
 * Locks the newest version of every image and package that these plans use. The sections of other architectures stay as
 * they are.
 */
export async function renewLock(
  plans: readonly Plan[],
  earlier: LockFile | undefined,
  sources: LockSources,
): Promise<LockFile> {
  const architectures = { ...earlier?.architectures };
  for (const plan of plans) {
    const architecture = packageArchitecture(plan.platforms.target);
    const [images, roots] = await Promise.all([
      lockImages(plan, sources),
      lockRoots(plan, architectures[architecture], sources),
    ]);
    architectures[architecture] = { images, ...roots };
  }
  return { version: Object.values(architectures).some(({ debs }) => debs) ? LOCK_VERSION : 1, architectures };
}
