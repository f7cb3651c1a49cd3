import type { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { PackageEntry } from '../../lib/resolver/entry';
import type { Package } from '../expand/package';
import type { FormatName } from '../format/format-names';
import type { Platform } from '../format/platform';

/** The names, versions and relations of one package format. `PackageFormat` adds the steps that pack and index. */
export interface FormatRules {
  readonly name: FormatName;
  /** The format's name in messages. */
  readonly title: string;
  readonly architectureOf: (platform: Platform) => string;
  /** The architecture of a package with `noarch`. */
  readonly noarch: string;
  /** Gives the error message for a name that the format cannot hold. */
  readonly faultOfName: (name: string) => string | undefined;
  /** Gives the advice for a recipe's version that the format cannot hold. */
  readonly faultOfVersion: (version: string) => string | undefined;
  /** Spells a recipe's version without its release. */
  readonly spellVersion: (version: string) => string;
  /** Whether a version may start with an epoch, as in `1:2.0`. */
  readonly hasEpochs: boolean;
  /** The text between a version and its release. */
  readonly releaseMark: string;
  /** The pattern for a valid release suffix, and the advice to show for an invalid one. */
  readonly suffixRule: { readonly pattern: RegExp; readonly advice: string };
  /** Whether the repositories of several distributions can lie in one folder, as the suites of apt do. */
  readonly sharesOutput: boolean;
  /** Compares two versions in the format's spelling. The result is negative if `a` is older. */
  readonly compareVersions: (a: string, b: string) => number;
  /** Spells a dependency on exactly one version of a package. */
  readonly exactly: (name: string, version: string) => string;
  /**
   * Lists the runtime dependencies that a recipe declares. `onSibling` formats a dependency on another package of the
   * same build.
   */
  readonly dependenciesOf: (pkg: Package, onSibling: (name: string) => string) => string[];
  /**
   * The recipe key that declares more runtime dependencies: its text for messages, and a test for whether a recipe has
   * the key.
   */
  readonly dependencyKey: { readonly shown: string; readonly isGivenIn: (pkg: Package) => boolean };
  /** Reports an entry of `install` that is not a request in the format's syntax. */
  readonly checkRequest: (written: LocatedString, diagnostics: Diagnostics) => unknown;
  /** The name under which a package is downloaded. */
  readonly fileNameOf: (entry: PackageEntry) => string;
}
