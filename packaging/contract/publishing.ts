// The specs of the steps that sign packages, write an index, and check a repository.
import type { Suite } from '../../lib/publish/deb';
import type { Release } from '../../lib/publish/withdrawn';
import type { FormatName } from '../../recipes/format/format-names';
import type { EarlierIndex } from '../../recipes/plan/published';
import type { IndexFiles } from '../../roots/apk/index-files';
import type { PublishedIndexes } from '../../roots/published-records';

export interface KeysSpec {
  /** The tree's public keys as text. The secret must have the private half of the first. */
  readonly publicKeys: readonly { readonly name: string; readonly pem: string }[];
  /** The paths of the two secrets. A secret that the client has not given has no file. */
  readonly secret: string;
  readonly passphrase: string;
}

/**
 * The records of a repository. The `place` of a warning or a fault is 0 for the repository itself, and otherwise the
 * position in `recipes`, counted from 1.
 */
export interface RecordsSpec {
  readonly format: FormatName;
  /** For each platform of the build, a folder with the record of each new package. */
  readonly fresh: readonly { readonly architecture: string; readonly path: string }[];
  readonly published?: PublishedIndexes;
  readonly withdrawn?: readonly string[];
  /** The releases that the recipes have. */
  readonly recipes: readonly Release[];
  /** The folder of a suite's new DEBs. */
  readonly pool?: string;
}

export interface IndexSpec extends RecordsSpec {
  /** The folder with the index, from the root of the repository. */
  readonly folder: string;
  readonly earlier?: Omit<EarlierIndex, 'indexes' | 'trust'>;
  readonly suite?: Omit<Suite, 'release'>;
  readonly keepReleases?: number;
  readonly time?: number;
  /** It is set only if the repository is published. `entries` are the recent entries of its history. */
  readonly history?: { readonly folder: string; readonly entries: readonly string[]; readonly fileTime?: number };
  /** The published list of unlisted files. */
  readonly unlisted?: string;
  /** A folder of APKs from earlier builds. Each is added to the result, unless a new APK has the same file name. */
  readonly earlierOutput?: { readonly path: string; readonly shownAs: string };
  readonly keys?: KeysSpec;
  /** Whether the tree has a key, and `pkgsmith sign` is to sign with it. */
  readonly leavesUnsigned?: boolean;
  /** The folder that gets the warnings, which are no part of the repository. */
  readonly warnings: string;
}

/** An index of one of the distribution's own repositories. */
export interface UpstreamSpec {
  readonly path: string;
  readonly sha256?: string;
  readonly sha512?: string;
  readonly priority?: number;
}

export interface InstallableSpec extends RecordsSpec {
  readonly upstream: readonly UpstreamSpec[];
  /** The APK repositories, which take the place of `upstream`. */
  readonly apkIndexes?: IndexFiles;
  /**
   * Whether the Pkgfile names no repositories of the target system, so that needs for the system's packages cannot be
   * checked.
   */
  readonly isSystemUnknown: boolean;
}

export interface PublishingSpecs {
  /** Signs the control sections of packed APKs. `parts` are the folders that the packing steps wrote. */
  apkSign: { readonly parts: readonly string[]; readonly keys: KeysSpec };
  /** Joins the parts of APKs, and writes their records into the folder `records`. */
  apkJoin: {
    readonly parts: readonly string[];
    readonly signatures?: string;
    readonly architecture: string;
    readonly records: string;
  };
  /** Signs the headers of packed RPMs. */
  rpmSign: { readonly headers: readonly string[]; readonly keys: KeysSpec; readonly time?: number };
  /** Joins the parts of RPMs, and writes their records into the folder `records`. */
  rpmJoin: { readonly parts: readonly string[]; readonly signatures?: string; readonly records: string };
  /** Fails if a new file differs from the file that the published repository has under the same path. */
  compareWithPublished: {
    readonly format: FormatName;
    readonly files: readonly { readonly fresh: string; readonly published: string; readonly shownAs: string }[];
    readonly leavesUnsigned?: boolean;
  };
  index: IndexSpec;
  installable: InstallableSpec;
}

/** The file in which the step `installable` lists the packages that cannot be installed, in the form of warnings. */
export const FAULTS_FILE = 'faults.json';
