/** The fields of an index record that every package format has. An entry is plain data. */
export interface PackageEntry {
  readonly name: string;
  readonly version: string;
  /** The hash that the index gives for verifying the package. */
  readonly checksum: string;
  readonly architecture?: string;
  readonly license?: string;
  /** The main package of the build that made the package. */
  readonly origin?: string;
  readonly installedSize?: number;
  readonly depends: readonly string[];
  readonly provides: readonly string[];
  /** Of several providers of a name, one with a higher priority is preferred. */
  readonly priority?: number;
  /** Whether every root has the package. */
  readonly isEssential?: boolean;
  /** The sonames of the package's libraries. Only a format whose relations lack sonames records them here. */
  readonly sonames?: readonly string[];
  /** The sonames that the package takes from the packages of other builds, each as `PACKAGE:SONAME`. */
  readonly neededSonames?: readonly string[];
}
