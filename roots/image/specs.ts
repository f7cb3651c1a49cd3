// The specs of the programs that serve roots in an image.
import type { FormatName } from '../../recipes/format/format-names';

/** A package of the tree. `path` is its published file, or the output folder of its packing step. */
export interface TreeFile {
  readonly name: string;
  readonly version: string;
  readonly path: string;
  readonly published?: { readonly sha256?: string; readonly checksum: string };
}

/** A root, with the folder that holds RPM_LISTING if its packages are RPMs. */
export interface ListedRoot {
  readonly format: FormatName;
  readonly path: string;
  readonly listing?: string;
}

export interface ImageSpecs {
  /** Writes the tree's packages as files that a package manager takes. */
  files: {
    readonly format: FormatName;
    readonly packages: readonly TreeFile[];
    /** Whether the files leave out the description and similar fields, so that a new description reruns no build. */
    readonly hidesDescriptions: boolean;
  };
  /** Adds the packages of roots to an SPDX document. */
  sbom: {
    readonly document: string;
    readonly roots: readonly (ListedRoot & {
      /** The document's identifier for the package that is built or run in this root. */
      readonly owner: string;
      readonly isRuntime: boolean;
      /** The names of the tree's packages in the root, which the document has already. */
      readonly fromTree: readonly string[];
    })[];
  };
}

/** The file in which rpm lists the packages of a root. */
export const RPM_LISTING = 'packages';

/**
 * The query format for rpm's listing. Each line has tab-separated fields, of which the first is `package`, `provides`
 * or `file`. A package's line precedes the lines of its provided names and files.
 */
export const RPM_LISTING_FORMAT =
  'package\\t%{NAME}\\t%{EPOCH}\\t%{VERSION}-%{RELEASE}\\t%{ARCH}\\t%{SOURCERPM}\\t%{LICENSE}\\n' +
  '[provides\\t%{PROVIDENAME}\\n][file\\t%{FILENAMES}\\n]';
