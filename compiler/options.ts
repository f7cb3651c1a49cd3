import type { Command, Network } from '../llb/exec';
import type { State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { Platform } from '../recipes/format/platform';

/** How every instruction's container is set up. */
export type ContainerOptions = Pick<
  Command,
  'proxies' | 'extraHosts' | 'ulimits' | 'hostname' | 'cgroupParent' | 'resources'
>;

/** What the user asked for on the command line. */
export interface BuildOptions {
  readonly sourceDateEpoch?: number;
  readonly cacheNamespace?: string;
  /** The packages whose instructions run again. */
  readonly noCache?: 'all' | ReadonlySet<string>;
  readonly resolveMode?: string;
  /** What `network: default` means. */
  readonly network?: Network;
  readonly shmSize?: number;
  readonly container?: ContainerOptions;
  /** Names the platform in progress, for builds of several. */
  readonly showPlatform?: boolean;
}

/** Where our own steps run. */
export interface OwnImage {
  /** They run natively, whatever the target. */
  readonly workerPlatform: Platform;
  /** The pkgsmith image. Only asked for if a step needs it. */
  readonly ownImage: () => State;
}

export interface CompileOptions extends BuildOptions, OwnImage {
  /** The daemon's LLB capabilities. */
  readonly capabilities: ReadonlySet<string>;
  /** The tree, with at least this package's folder. */
  readonly context: (pkg: Package) => State;
  /** What `--build-context` gives for this name, if anything. */
  readonly namedContext: (name: string, platform: Platform) => State | undefined;
  /** The same, for a stage, an image or the base. A context that feeds a `context` dependency replaces nothing. */
  readonly replacement: (name: string, platform: Platform) => State | undefined;
  /** For a `context` dependency that `namedContext` does not know. Without this, that is an error. */
  readonly fallbackContext?: (name: string) => State;
  /** Downloads from these have failed, so mirrors take their place. */
  readonly failedAddresses?: ReadonlySet<string>;
}

export const CAPABILITY = {
  merge: 'mergeop',
  diff: 'diffop',
  passthrough: 'passthroughop',
  replace: 'file.copy.alwaysreplaceexistingdestpaths',
  exclude: 'file.copy.includeexcludepatterns',
  httpHeaders: 'source.http.header',
  gitTimes: 'source.git.mtime',
  resources: 'exec.meta.linux.resources',
} as const;
