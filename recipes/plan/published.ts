import type { Place } from '../../lib/diagnostics/place';
import type { PackageEntry } from '../../lib/resolver/entry';
import { type Package, wholeFamilyOf } from '../expand/package';
import type { Distribution } from '../format/distribution';
import type { FormatName } from '../format/format-names';
import type { Platform } from '../format/platform';
import { FORMAT_RULES, versionIn } from '../package-formats';

/** A package in a repository. Its location is an address, or a path in the build context. */
export interface RepositoryFile {
  readonly entry: PackageEntry;
  readonly location: string;
  readonly sha256?: string;
  readonly format: FormatName;
  /** The place at which the file's repository is named. */
  readonly at: Place;
}

/** The packages of a tree that are in its `published` repository, for one platform. */
export interface Published {
  readonly format: FormatName;
  readonly platform: Platform;
  /** False until something is published for the platform. */
  readonly exists: boolean;
  /** The published packages that have the same version as the tree, by name. */
  readonly files: ReadonlyMap<string, RepositoryFile>;
  /**
   * The names of published packages that are built anyway, because a root of another format needs them. They are not
   * shipped again.
   */
  readonly rebuilt?: ReadonlySet<string>;
  /** The published index, from which a new index starts. */
  readonly earlier?: EarlierIndex;
}

export interface EarlierIndex {
  /** The files with the records, of every architecture that the new index lists. */
  readonly indexes: readonly { readonly location: string; readonly sha256?: string; readonly isLive?: boolean }[];
  /** The number of builds that have added packages. */
  readonly generation: number;
  /** The date of a DEB or an RPM repository, in seconds since 1970. */
  readonly date?: number;
  /** The keys that verify an APK index, which carries its own signature. */
  readonly trust?: { readonly keys: readonly string[]; readonly allowUnsigned: boolean };
  /** The verified text of a Debian suite's Release file, and the architectures that it names. */
  readonly release?: string;
  readonly architectures?: readonly string[];
  /** The paths of an RPM repository's indexes, which are named by their hashes. */
  readonly hashedPaths?: readonly string[];
}

/** An index of one of the distribution's own repositories, against which `all/installable` checks. */
export interface UpstreamIndex {
  readonly location: string;
  readonly sha256?: string;
  readonly sha512?: string;
  /** The apt priority of a Debian suite. */
  readonly priority?: number;
}

/** Whether a file lies in the repository that the distribution publishes to. */
export function isInOwnRepository(distribution: Distribution, format: FormatName, location: string): boolean {
  const published = distribution[format]?.published?.value;
  return published !== undefined && location.startsWith(`${published}/`);
}

export function publishedFileOf(pkg: Package, published: Published | undefined): RepositoryFile | undefined {
  const file = pkg.platforms.target.id === published?.platform.id ? published.files.get(pkg.name) : undefined;
  return file && file.entry.version === versionIn(file.format, pkg) ? file : undefined;
}

/**
 * Returns a copy of `published` in which all packages of the given packages' builds count as unpublished, and are
 * listed in `rebuilt`.
 */
export function withoutBuilds(packages: readonly Package[], published: Published | undefined): Published | undefined {
  if (!published) return undefined;
  const names = packages.flatMap(wholeFamilyOf).flatMap((pkg) => (publishedFileOf(pkg, published) ? pkg.name : []));
  const rebuilt = new Set([...(published.rebuilt ?? []), ...names]);
  return { ...published, rebuilt, files: new Map([...published.files].filter(([name]) => !rebuilt.has(name))) };
}

/** The name under which a package is downloaded. */
export const downloadedNameOf = ({ entry, format }: RepositoryFile): string => FORMAT_RULES[format].fileNameOf(entry);
