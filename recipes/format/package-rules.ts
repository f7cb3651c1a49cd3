import type { LocatedString } from '../../lib/diagnostics/place';
import type { UserAndGroup } from './root-settings';

/** The settings for scanning a package by melange's rules. They are plain data, which can be serialized. */
export interface MelangeScan {
  readonly noProvides: boolean;
  readonly noDepends: boolean;
  readonly noCommands: boolean;
  /** The linters whose findings are not errors. */
  readonly onlyWarn: readonly string[];
  /** The runtime dependencies that the recipe names. */
  readonly declared: readonly string[];
}

/** The SBOM that a package carries among its files. */
export interface EmbeddedSbom {
  readonly path: string;
  readonly version: string;
  readonly purl: LocatedString;
  readonly cpes: readonly LocatedString[];
  readonly copyright?: string;
}

/**
 * The ways in which `pkg.yaml` recipes and melange files are built, scanned and packed differently. Both recipe readers
 * set every field.
 */
export interface PackageRules {
  /** A folder that is made before the first step, for all steps to share. */
  readonly sharedFolder: string | undefined;
  /**
   * Who owns the packaged files. With 'root', root owns every file. Otherwise files keep their owners, except that the
   * files of the `builder` account go to root.
   */
  readonly fileOwners: 'root' | { readonly builder: UserAndGroup };
  /**
   * The modification time of the files if SOURCE_DATE_EPOCH is not given. If this is undefined too, each file keeps its
   * own time.
   */
  readonly defaultTime: number | undefined;
  readonly embeddedSbom: EmbeddedSbom | undefined;
  /** If this is set, the scan finds provided names, dependencies and faults by melange's rules. */
  readonly melangeScan: MelangeScan | undefined;
  /**
   * Whether the recipe is written for APK and has no keys for other formats. Its APK relations are then translated for
   * DEB and RPM.
   */
  readonly hasOnlyApkKeys: boolean;
  /** Whether an APK depends on the interpreters of its install scripts. */
  readonly dependsOnScriptInterpreters: boolean;
  /** Patterns for needs that the scan finds, but that must not become dependencies of a DEB or an RPM. */
  readonly ignoredNeeds: readonly string[];
  /** Maps a file's path to the value of its security.capability attribute, in hexadecimal. */
  readonly fileCapabilities: Readonly<Record<string, string>>;
  readonly maintainer: string | undefined;
  readonly commit: string | undefined;
}
