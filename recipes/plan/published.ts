import type { Entry } from '../../lib/apk/entry';
import type { Place } from '../../lib/diagnostics/place';
import { fullVersionOf, type Package } from '../expand/package';
import type { Platform } from '../format/platform';

/** An APK in a repository. Its location is an address, or a path in the build context. */
export interface RepositoryFile {
  readonly entry: Entry;
  readonly location: string;
  readonly sha256?: string;
  /** Where its repository is named. */
  readonly at: Place;
}

/** What `apk.published` has of a tree, for one platform. */
export interface Published {
  /** The name of its package format. */
  readonly format: string;
  readonly platform: Platform;
  /** False until something is published for the platform. */
  readonly exists: boolean;
  /** By name, the packages that are there in the version that the tree has now. */
  readonly files: ReadonlyMap<string, RepositoryFile>;
}

export function publishedFileOf(pkg: Package, published: Published | undefined): RepositoryFile | undefined {
  const file = pkg.platforms.target.id === published?.platform.id ? published.files.get(pkg.name) : undefined;
  return file?.entry.version === fullVersionOf(pkg) ? file : undefined;
}
