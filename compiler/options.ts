import type { Command, Network } from '../llb/exec';
import type { Output, State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { LocatedString } from '../lib/diagnostics/place';
import type { RootPackage, RootRequest } from '../recipes/plan/input';
import type { RepositoryFile } from '../recipes/plan/published';
import type { Platform } from '../recipes/format/platform';

/** How every instruction's container is set up. */
export type ContainerOptions = Pick<
  Command,
  'proxies' | 'extraHosts' | 'ulimits' | 'hostname' | 'cgroupParent' | 'resources'
>;

/** The options that the user gave on the command line. */
export interface BuildOptions {
  readonly sourceDateEpoch?: number;
  readonly cacheNamespace?: string;
  /** The packages whose instructions run again. */
  readonly noCache?: 'all' | ReadonlySet<string>;
  readonly resolveMode?: string;
  /** The network that `network: default` stands for. */
  readonly network?: Network;
  readonly shmSize?: number;
  readonly container?: ContainerOptions;
  /** Whether progress lines name the platform, which helps when several are built. */
  readonly showPlatform?: boolean;
  /** Whether each package is packed by a step of its own, so that its failure leaves the others. */
  readonly packsApart?: boolean;
}

/** The image and the platform in which our own steps run. */
export interface OwnImage {
  /** Our own steps run on the worker's platform, whatever the target. */
  readonly workerPlatform: Platform;
  /** Gives the pkgsmith image. It is called only if a step needs the image. */
  readonly ownImage: () => State;
}

export interface StoredFile {
  /** The name of the build context that has the file. */
  readonly context: string;
  readonly state: State;
  readonly path: string;
}

export interface CompileOptions extends BuildOptions, OwnImage {
  /** Takes the spec of each packaging step, and gives a stand-in for its output. Such steps then make no ops. */
  readonly recordSpec?: (spec: unknown) => Output;
  /** The daemon's LLB capabilities. */
  readonly capabilities: ReadonlySet<string>;
  /** The tree, with at least the folder that this package takes its files from. */
  readonly context: (pkg: Package) => State;
  /** Gives the files of the `--build-context` with this name, if there is one. */
  readonly namedContext: (name: string, platform: Platform) => State | undefined;
  /**
   * Gives the build context that replaces a stage, an image or the base. A context that feeds a `context` dependency
   * replaces nothing.
   */
  readonly replacement: (name: string, platform: Platform) => State | undefined;
  /**
   * Gives a `context` dependency that `namedContext` does not know. If this is left out, such a dependency is an error.
   */
  readonly fallbackContext?: (name: string) => State;
  /** The packages that were chosen for a root, in the order of their installation. */
  readonly packagesOf: (request: RootRequest) => readonly RootPackage[];
  /** Whether a lock file has decided the packages of the roots. */
  readonly isLocked?: boolean;
  /** The build context, with at least the APKs that roots take from its folders. */
  readonly repositoryFiles: () => State;
  /** The build context, with at least these indexes and keys. */
  readonly indexFiles: (purpose: string, paths: readonly string[]) => State;
  /** A folder with the APKs of earlier builds, which a new repository keeps. */
  readonly earlierOutput?: { readonly state: State; readonly folder: string };
  /** A published file with its SHA-256, if that is known. */
  readonly pinned?: (file: RepositoryFile) => RepositoryFile;
  /** With a lock file, the digest for a complete reference that has none. */
  readonly imageDigest?: (reference: string, written: LocatedString) => string;
  /** Addresses whose download has failed. Mirrors take their place. */
  readonly failedAddresses?: ReadonlySet<string>;
  /** For an address that is tried again, the number of the attempt. */
  readonly attempts?: ReadonlyMap<string, number>;
  /** Whether BuildKit is known to unpack a download, by the name that `asSentPin` gives it. */
  readonly isUnpackedByDaemon?: (pin: string) => boolean;
  /** The secrets for git that the client has given. */
  readonly gitSecrets?: ReadonlySet<string>;
  /** A file that the client has brought, so that no server is asked for it. */
  readonly storedFile?: (name: string) => StoredFile | undefined;
  /** The SHA-256 of a file that was downloaded before. */
  readonly knownSha256?: (sha512: string) => string | undefined;
  /** Set for the second build of a package. Its instructions start once this op has run, and use no cache. */
  readonly repeatsAfter?: Output;
  /** Whether steps that ask for more of Linux's capabilities get them. */
  readonly allowsPrivilege?: boolean;
}

export const CAPABILITY = {
  merge: 'mergeop',
  diff: 'diffop',
  passthrough: 'passthroughop',
  replace: 'file.copy.alwaysreplaceexistingdestpaths',
  exclude: 'file.copy.includeexcludepatterns',
  httpHeaders: 'source.http.header',
  gitTimes: 'source.git.mtime',
  gitChecksum: 'source.git.checksum',
  gitWithoutSubmodules: 'source.git.skipsubmodules',
  resources: 'exec.meta.linux.resources',
} as const;
