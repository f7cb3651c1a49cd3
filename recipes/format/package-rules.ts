import type { LocatedString } from '../../lib/diagnostics/place';
import type { UserAndGroup } from './root-settings';

/** The settings of a scan by melange's rules. It is plain data. */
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

/** The choices in which recipes differ when they are built, scanned and packed. Each reader sets all of them. */
export interface PackageRules {
  /** A folder that is made before the first step, for all steps to share. */
  readonly sharedFolder: string | undefined;
  /** Either root gets every file, or the files keep their owners and root gets only those of the `builder` account. */
  readonly fileOwners: 'root' | { readonly builder: UserAndGroup };
  /** The time of the files if SOURCE_DATE_EPOCH is not given. Without one, each file keeps its own time. */
  readonly defaultTime: number | undefined;
  readonly embeddedSbom: EmbeddedSbom | undefined;
  /** If this is set, the scan finds provided names, dependencies and faults by melange's rules. */
  readonly melangeScan: MelangeScan | undefined;
  /** Whether the recipe is written for APK and has no keys for other formats, which then translate its relations. */
  readonly hasOnlyApkKeys: boolean;
  /** Whether an APK depends on the interpreters of its install scripts. */
  readonly dependsOnScriptInterpreters: boolean;
  /** Patterns for the needs on which a DEB or an RPM does not depend. */
  readonly ignoredNeeds: readonly string[];
  /** For a path, the value of its attribute security.capability in hexadecimal. */
  readonly fileCapabilities: Readonly<Record<string, string>>;
  readonly maintainer: string | undefined;
  readonly commit: string | undefined;
}
