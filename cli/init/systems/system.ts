import type { FormatName } from '../../../recipes/format/format-names';
import type { AskedLibrary } from '../asked-libraries';

/** The helpers that a build system uses to make a missing lock file. */
export interface LockHelpers {
  /** Downloads a page or a file. */
  readonly get: (url: string, accept?: string) => Promise<Buffer>;
  /** The version of a package in the tree's Debian repositories. */
  readonly versionOf: (name: string) => Promise<string | undefined>;
}

export interface BuildSystem {
  /** The name of the build system. It is empty if the steps can only copy the files. */
  readonly name: string;
  readonly steps: readonly object[];
  /** Packages that the steps need, by the names that Alpine and Wolfi share. */
  readonly tools: readonly string[];
  /** The packages that no built-in pipeline installs, so that the recipe must name them. */
  readonly moreTools?: Readonly<Partial<Record<FormatName, readonly string[]>>>;
  /** The package that the program needs to run, if no scan can find it. */
  readonly runtime?: Readonly<Record<FormatName, string>>;
  readonly libraries?: readonly AskedLibrary[];
  /** The Debian package of the compiler, with the oldest version that the project accepts. */
  readonly oldestCompiler?: readonly [name: string, version: string];
  /** The folders that the build system fills in a working copy. */
  readonly outputs?: readonly string[];
  /** Patterns for the installed files that dependencies may bring compiled. */
  readonly prebuilt?: readonly string[];
  /** Messages about work that the user still has to do. */
  readonly notes?: readonly string[];
  /** Files to put beside the recipe, by name. */
  readonly files?: Readonly<Record<string, string>>;
  /** Makes the missing lock files, and gives the fields that then change. It throws if it cannot. */
  readonly lock?: (helpers: LockHelpers) => Promise<Partial<BuildSystem>>;
}

export const uses = (...names: string[]): object[] => names.map((name) => ({ uses: name }));

export const inAllFormats = (names: readonly string[]): BuildSystem['moreTools'] => ({
  apk: names,
  deb: names,
  rpm: names,
});

export const missingLockNote = (name: string, command: string): string =>
  `the project has no usable ${name}; make one with \`${command}\`, and put it beside the recipe`;
