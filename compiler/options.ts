import type { Command, Network } from '../llb/exec';
import type { Output, State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { LocatedString } from '../lib/diagnostics/place';
import type { RootPackage, RootRequest } from '../recipes/plan/input';
import type { RepositoryFile } from '../recipes/plan/published';
import type { Mirrors } from '../lib/net/mirrors';
import type { FolderSource } from '../recipes/format/source';
import type { Platform } from '../recipes/format/platform';

/** How every instruction's container is set up. */
export type ContainerOptions = Pick<
  Command,
  'proxies' | 'extraHosts' | 'ulimits' | 'hostname' | 'cgroupParent' | 'resources'
>;

/** The options that the user gave on the command line. */
export interface BuildOptions {
  readonly sourceDateEpoch?: number;
  /**
   * The time that the daemon gives every file of an output. It does so if the client passes a number as the build argument
   * SOURCE_DATE_EPOCH, and a frontend cannot prevent it.
   */
  readonly fileTime?: number;
  /** Whether a repository is left for `pkgsmith sign` to sign. */
  readonly leavesUnsigned?: boolean;
  /** Whether a check that a cross build would have to skip is an error. */
  readonly requiresChecks?: boolean;
  readonly cacheNamespace?: string;
  /** The packages whose instructions must run again even if they are cached. */
  readonly noCache?: 'all' | ReadonlySet<string>;
  readonly resolveMode?: string;
  /** The network that `network: default` stands for. */
  readonly network?: Network;
  readonly shmSize?: number;
  readonly container?: ContainerOptions;
  /** Whether progress lines name the platform, which helps when several are built. */
  readonly showPlatform?: boolean;
  /** Whether each package is packed by a step of its own, so that one package's failure does not stop the others. */
  readonly packsApart?: boolean;
  /**
   * Whether each built-in split of a melange file gets its own container, so that a failure or a breakpoint points to a
   * single split.
   */
  readonly splitsApart?: (pkg: Package) => boolean;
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
  /**
   * If set, packaging steps create no ops. This function receives each step's spec instead, and returns a placeholder
   * for the step's output.
   */
  readonly recordSpec?: (spec: unknown) => Output;
  /** The daemon's LLB capabilities. */
  readonly capabilities: ReadonlySet<string>;
  /** Returns the main build context, with at least the folder that a package takes its files from. */
  readonly context: (pkg: Package) => State;
  /** Returns the main build context with at least the files of a `path` source, and with none that the source leaves out. */
  readonly folder: (source: FolderSource) => State;
  /** Gives the files of the `--build-context` with this name, if there is one. */
  readonly namedContext: (name: string, platform: Platform) => State | undefined;
  /**
   * Returns the named build context that replaces a stage, an image or the Alpine base. A context that a `context`
   * dependency uses replaces nothing.
   */
  readonly replacement: (name: string, platform: Platform) => State | undefined;
  /**
   * Returns the files for a `context` dependency that `namedContext` does not know. If this function is absent, such a
   * dependency is an error.
   */
  readonly fallbackContext?: (name: string) => State;
  /** The packages that were chosen for a root, in the order of their installation. */
  readonly packagesOf: (request: RootRequest) => readonly RootPackage[];
  /** Whether a lock file has decided the packages of the roots. */
  readonly isLocked?: boolean;
  /** The build context, with at least the APKs that roots take from its folders. */
  readonly repositoryFiles: () => State;
  /**
   * The build context, with at least these indexes and keys. With `resend`, the client sends them even if their sizes and
   * times are unchanged.
   */
  readonly indexFiles: (purpose: string, paths: readonly string[], resend?: boolean) => State;
  /** A folder with the APKs of earlier builds, which a new repository keeps. */
  readonly earlierOutput?: { readonly state: State; readonly folder: string };
  /** Returns a published file with its SHA-256 filled in, if the hash is known. */
  readonly pinned?: (file: RepositoryFile) => RepositoryFile;
  /**
   * Returns the lock file's digest for a normalized image reference that has no digest. It is set only if there is a
   * lock file.
   */
  readonly imageDigest?: (reference: string, written: LocatedString) => string;
  /** The mirrors for the files of repositories. A source has its mirrors among its own addresses. */
  readonly mirrors?: Mirrors;
  /** Addresses whose download has failed. Mirrors take their place. */
  readonly failedAddresses?: ReadonlySet<string>;
  /** For an address that is tried again, the number of the attempt. */
  readonly attempts?: ReadonlyMap<string, number>;
  /** Whether BuildKit is known to decompress a download. `pin` is the download's key from `asSentPin`. */
  readonly isUnpackedByDaemon?: (pin: string) => boolean;
  /** The secrets for git that the client has given. */
  readonly gitSecrets?: ReadonlySet<string>;
  /** Looks up a file in the source stores that the client provides. A file that is found there is not downloaded. */
  readonly storedFile?: (name: string) => StoredFile | undefined;
  /** Returns the SHA-256 of a file that an earlier build has downloaded, given its SHA-512. */
  readonly knownSha256?: (sha512: string) => string | undefined;
  /**
   * Set only when a package is built a second time to check that it is reproducible. The second build's instructions
   * start after this op has run, and ignore the cache.
   */
  readonly repeatsAfter?: Output;
  /** Whether the builder can run containers of a platform. Without this function, it is taken to run all. */
  readonly canRun?: (platform: Platform) => boolean;
  /** Whether the builder's kernel runs a platform's programs in any container. BuildKit's own emulators do not count. */
  readonly kernelRuns?: (platform: Platform) => boolean;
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
