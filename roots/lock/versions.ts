// Converts between the versions of the lock file. Versions 1 and 2 hold a single distribution. Version 1 has only APK
// roots, and version 2 adds Debian roots.
import { DEFAULT_DISTRIBUTION } from '../../recipes/format/distribution';
import { LOCK_VERSION, type LockedKind, type LockFile, type LockSection } from './schema';

interface OlderSection extends Pick<LockSection, 'images'>, Pick<LockedKind, 'packages' | 'roots'> {
  readonly debs?: LockedKind['packages'];
  readonly debRoots?: LockedKind['roots'];
}

/** A lock file as it is written, in any version. */
export interface StoredLock {
  readonly version: number;
  readonly distributions?: LockFile;
  readonly architectures?: Readonly<Record<string, OlderSection>>;
}

export const mapValues = <From, To>(
  table: Readonly<Record<string, From>>,
  change: (value: From, key: string) => To,
): Record<string, To> => Object.fromEntries(Object.entries(table).map(([key, value]) => [key, change(value, key)]));

export function fromStored({ distributions, architectures = {} }: StoredLock): LockFile {
  const kindOf = (packages: LockedKind['packages'] = {}, roots: LockedKind['roots'] = {}): LockedKind | undefined =>
    Object.keys(roots).length > 0 ? { packages, roots } : undefined;
  const upgraded = ({ images, packages, roots, debs, debRoots }: OlderSection): LockSection => ({
    images,
    apk: kindOf(packages, roots),
    deb: kindOf(debs, debRoots),
  });
  return distributions ?? { [DEFAULT_DISTRIBUTION]: mapValues(architectures, upgraded) };
}

/**
 * Converts a lock into its stored form. Version 1 is used if it can hold the lock, because every release of pkgsmith
 * reads that version.
 */
export function toStored(lock: LockFile): StoredLock {
  const { [DEFAULT_DISTRIBUTION]: sections = {}, ...others } = lock;
  const isPlain = ({ apk, ...rest }: LockSection): boolean =>
    Object.values(rest).every((part) => !part || part === rest.images) &&
    !apk?.scans &&
    Object.values(apk?.packages ?? {}).every(({ origin }) => !origin);
  if (Object.keys(others).length > 0 || !Object.values(sections).every(isPlain))
    return { version: LOCK_VERSION, distributions: lock };
  return {
    version: 1,
    architectures: mapValues(sections, ({ images, apk }) => ({ images, packages: {}, roots: {}, ...apk })),
  };
}
