// The specs that the compiler gives each packaging step, and the reports that those steps give each other.
import type { PackageInfo } from '../../lib/apk/package-info';
import type { WarningCode } from '../../lib/diagnostics/codes';
import type { Owners, Setup } from '../../lib/setup/declarations';
import type { FormatName } from '../../recipes/format/format-names';
import type { Claim, LintRule } from '../../recipes/format/packaging';
import type { MelangeScan, PackageRules } from '../../recipes/format/package-rules';
import type { Compression } from '../../recipes/format/sections';
import type { IndexSpec, PublishingSpecs } from './publishing';

export interface SplitSpec {
  /** The root of the main package. It and each subpackage's root start as writable copies of the whole result. */
  readonly main: string;
  /** Whether the presets treat lib64 as they treat lib. */
  readonly hasLib64?: boolean;
  readonly subpackages: readonly { readonly name: string; readonly root: string; readonly claims: readonly Claim[] }[];
}

/**
 * A warning from a packaging step, which the frontend shows. `place` is an index into the list of recipe locations that
 * the graph keeps for the step.
 */
export interface PackagingWarning {
  readonly message: string;
  readonly place: number;
  /** The warning's diagnostic code, if it differs from the code that the step's warnings have by default. */
  readonly code?: WarningCode;
}

export interface Identity {
  readonly name: string;
  readonly version?: string;
  readonly release: number;
  readonly architecture: string;
  readonly description?: string;
}

/** How a root relates to the scanned package, nearest first. `family` means the other packages of the same build. */
export type Relation = 'self' | 'family' | 'runtime' | 'build';

export interface RootSpec {
  readonly name: string;
  readonly path: string;
  readonly relation: Relation;
  /** Whether the root is a package. Images and contexts supply files too, but nothing can depend on them by name. */
  readonly isPackage: boolean;
  /** Whether the root is the base of `variant: alpine`, which no recipe lists as a dependency. */
  readonly isBase?: boolean;
  /** Whether the root is a package without a version, which cannot be shipped. */
  readonly isUnversioned?: boolean;
  /** Whether the root's database is dpkg's. */
  readonly isDebian?: boolean;
  /** The folder with rpm's list of the root's packages, if those are RPMs. */
  readonly rpmListing?: string;
  /** Whether the root starts from a distribution's image, which may also have files of no package. */
  readonly isImage?: boolean;
  /** Whether the root is made of packages, which its database lists. */
  readonly hasDatabase?: boolean;
  /** The patterns of `scan.ignoreProvides`. The root is not counted as a provider of a name that matches one. */
  readonly ignoreProvides?: readonly string[];
}

export interface ReportSpec {
  readonly identity: Identity;
  /** The architecture, as `uname -m` prints it. */
  readonly machine: string;
  /** For a cross build, the sysroot's folder, and the name of the folders that have the build platform's libraries. */
  readonly cross?: { readonly sysroot: string; readonly buildTriple: string };
  readonly allow: readonly LintRule[];
  /** Whether the package is for every architecture, and so may have no machine code. */
  readonly isNoarch?: boolean;
  readonly ignoreNeeds?: readonly string[];
  /** Patterns for the paths of files that may have been compiled for another system. */
  readonly prebuilt?: readonly string[];
  /** Whether the package depends on APKs at run time. The scan sees only the APKs in its build root. */
  readonly hasRuntimeApks?: boolean;
  /** The first lines of the scripts that apk runs. */
  readonly scriptShebangs?: readonly string[];
  /** If this is set, the package's provided names, needs and faults follow melange's rules. */
  readonly melange?: MelangeScan;
  /** The scanned package's own root comes first. */
  readonly roots: readonly RootSpec[];
}

export interface Supply {
  readonly package: string;
  readonly relation: Relation;
  readonly path: string;
  readonly isPackage: boolean;
  /** Whether the supplier lists the name under `provides`. */
  readonly isPublic: boolean;
  /** The format of the supplier, if it is a package that is installed in the build's root. */
  readonly installedAs?: FormatName;
  /** Whether `installedAs` is APK. The key is kept for compatibility with programs that read report.json. */
  readonly isApk?: boolean;
}

export interface Link {
  readonly name: string;
  readonly supply?: Supply;
  /** The interpreter's release series, such as 3.11, if a module works only with that series. */
  readonly series?: string;
}

export interface FileReport {
  readonly path: string;
  readonly type: string;
  readonly mode: string;
  readonly size?: number;
  readonly sha256?: string;
  readonly target?: string;
  readonly soname?: string;
  readonly runpath?: readonly string[];
  readonly interpreter?: Link;
  readonly libraries?: readonly Link[];
  readonly shebang?: Link & { readonly arguments: string };
}

export interface Need extends Link {
  readonly suppliedBy: string | null;
  readonly files: readonly string[];
}

export interface Finding {
  readonly rule: LintRule;
  readonly severity: 'error' | 'warning';
  readonly path: string;
  readonly message: string;
}

export interface PackageReport extends Identity {
  readonly files: readonly FileReport[];
  readonly provides: readonly string[];
  readonly needs: readonly Need[];
  /** The interpreters of the scripts that apk runs. Only the APK depends on them. */
  readonly scriptNeeds?: readonly Link[];
  readonly findings: readonly Finding[];
}

/** The files of a package, with the settings that every format applies to them. */
export interface FilesSpec {
  readonly root: string;
  readonly time?: number;
  readonly owners?: Owners;
  readonly setup?: Setup;
  /** The patterns of `config`. */
  readonly config?: readonly string[];
  /** Whether the package holds the debug data of its build. */
  readonly isDebug?: boolean;
  /** A folder with the files passwd and group of the build, which name the owners of the files. */
  readonly accounts?: string;
  readonly fileOwners: PackageRules['fileOwners'];
  readonly fileCapabilities: PackageRules['fileCapabilities'];
}

export interface ChangelogEntry {
  /** The version with its release, in the format's own spelling. */
  readonly version: string;
  readonly time: number;
  readonly author?: string;
  readonly lines: readonly string[];
}

/** The facts of a package that DEB and RPM share. Versions are in the format's own spelling. */
export interface CommonPackSpec extends FilesSpec {
  readonly report: string;
  readonly followsMelange: boolean;
  readonly origin: string;
  readonly version: string;
  readonly architecture: string;
  readonly url?: string;
  readonly license?: string;
  readonly maintainer?: string;
  readonly ignoreNeeds: readonly string[];
  readonly ignoreProvides: readonly string[];
  /** The version of each package of the tree that the packed package may turn out to depend on, by name. */
  readonly stageVersions: Readonly<Record<string, string>>;
  /** The versions of those packages of the same build that have another epoch than the packed package. */
  readonly siblingVersions?: Readonly<Record<string, string>>;
  /** The entries of `changelog`, newest first. */
  readonly changelog?: readonly ChangelogEntry[];
  readonly compression?: Compression;
  /** The declared relations, by the recipe's keys. */
  readonly relations: Readonly<Record<string, readonly string[]>>;
  readonly scripts: Readonly<Record<string, string>>;
}

export interface DebPackSpec extends CommonPackSpec {
  readonly section: string;
  readonly priority?: string;
  readonly multiArch?: string;
  readonly triggers?: readonly string[];
  readonly fields?: Readonly<Record<string, string>>;
  readonly copyright?: string;
  /** Whether the recipe has the key `deb.depends`. */
  readonly hasOwnDepends: boolean;
  /** The package's build root. Its dpkg database tells which package to depend on for each library. */
  readonly buildRoot: string;
  /** The sysroot of a cross build, whose database is asked in place of the build root's for libraries. */
  readonly sysroot?: string;
}

/**
 * The input of the step that packs an RPM. A warning's `place` indexes a list of recipe locations: the package, then
 * each entry of `owners`, of `foreignFolders` and of `ownFolders`.
 */
export interface RpmPackSpec extends CommonPackSpec {
  readonly group?: string;
  readonly vendor?: string;
  readonly foreignFolders: readonly string[];
  readonly ownFolders: readonly string[];
  /** Whether the lint rule `portability` is turned off. */
  readonly allowsUnportable: boolean;
}

export interface PackSpec extends FilesSpec {
  readonly report: string;
  readonly origin: string;
  readonly url?: string;
  readonly license?: string;
  /** The declared runtime dependencies, as APK spells them. */
  readonly depends: readonly string[];
  readonly provides?: readonly string[];
  readonly isNoarch?: boolean;
  readonly compressesManuals?: boolean;
  /** More lines of .PKGINFO. */
  readonly more?: Pick<
    PackageInfo,
    'replaces' | 'provider_priority' | 'replaces_priority' | 'triggers' | 'maintainer' | 'commit'
  >;
  readonly scripts?: Readonly<Record<string, string>>;
  /** Whether the tree names APK repositories, which may have no provider of a basic command such as `cmd:sh`. */
  readonly hasRepositories?: boolean;
  /** Whether the scan followed melange's rules, which also decide how the scanned needs become dependencies. */
  readonly followsMelange: boolean;
}

export interface DistSpec {
  readonly prefix: string;
  readonly packages: readonly {
    readonly report: string;
    readonly depends: readonly { name: string; range?: string }[];
  }[];
}

export interface CompareSpec {
  /** For each package of a build, the folders with its files from the first and the second run. */
  readonly packages: readonly { readonly name: string; readonly first: string; readonly second: string }[];
}

/** A package whose files are read from the root in which they were built. */
export interface FolderInRoot {
  readonly name: string;
  /** The package's folder in that root. */
  readonly from: string;
  /** The path at which the other specs expect the package's files. */
  readonly to: string;
  /** The SBOM that is added to the files. */
  readonly sbom: { readonly path: string; readonly text: string };
}

/** The spec of a step that scans and packs several packages of one recipe. */
export interface JointPackSpec {
  /** `firstPlace` is the index at which a package's recipe locations start in the list for the whole step. */
  readonly members: readonly { readonly scan: ReportSpec; readonly pack: PackSpec; readonly firstPlace: number }[];
  readonly build?: { readonly root: string; readonly folders: readonly FolderInRoot[] };
}

export interface Specs extends PublishingSpecs {
  compare: CompareSpec;
  debPack: DebPackSpec;
  rpmPack: RpmPackSpec;
  /** Extracts the files of a published DEB or RPM. */
  unpack: { readonly format: FormatName; readonly name: string; readonly path: string; readonly sha256?: string };
  split: SplitSpec;
  report: ReportSpec;
  pack: PackSpec;
  packTogether: JointPackSpec;
  /**
   * Packs the packages of one recipe, and writes them with their unsigned index. `warnings` is the folder for the
   * warnings of the packing.
   */
  apkRepository: JointPackSpec & { readonly warnings: string; readonly index: IndexSpec };
  dist: DistSpec;
}

/** The file that describes the differences between two builds. It is empty if the builds are equal. */
export const DIFFERENCES_FILE = 'differences.txt';
/** The folder in which `packTogether` leaves the parts of one package. */
export const folderOfMember = (name: string): string => `packages/${name}`;
/**
 * A packing step reports an error by its exit code: this code plus the error's index in a list of diagnostics that the
 * frontend keeps for the step. Codes above LAST_FAULT_EXIT_CODE are left to the shell and to signals.
 */
export const FIRST_FAULT_EXIT_CODE = 2;
export const LAST_FAULT_EXIT_CODE = 125;
export const REPORT_FILE = 'report.json';
export { WARNINGS_FILE } from '../../lib/diagnostics/warnings-file';
