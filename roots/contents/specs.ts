// The specs of the programs that describe packages and images for an SBOM.
import type { Component } from '../../lib/spdx/document';
import type { FormatName } from '../../recipes/format/format-names';
import type { FetchedFolders } from '../../recipes/format/prefetch';

/** A package of a repository. */
export interface PackageSource {
  readonly format: FormatName;
  readonly name: string;
  readonly version: string;
  /** The repository's address, unless the package comes from a folder. */
  readonly repository?: string;
}

export interface ContentsSpecs {
  /** Gives the packages of an SPDX document their package URLs. */
  purls: {
    readonly document: string;
    readonly packages: readonly (PackageSource & {
      readonly id: string;
      readonly path?: string;
      readonly architecture?: string;
    })[];
    /** The files of the packages that may hold /etc/os-release. */
    readonly releases: readonly (PackageSource & { readonly path: string })[];
    /** The vendor to name if no package tells it. */
    readonly fallbackVendor: string;
  };
  /** Writes an SPDX document that lists the content of an image. */
  image: {
    readonly name: string;
    readonly root: string;
    readonly time?: number;
    /** The folder with rpm's list of the image's packages, if those are RPMs. */
    readonly rpmListing?: string;
    readonly sources: readonly PackageSource[];
    /**
     * The tree's packages as their recipes describe them. `isLaidOver` is true if a package's files were copied into
     * the image without a package manager. Any other package goes into the SBOM only if the image's package database
     * lists it.
     */
    readonly fromTree: readonly {
      readonly name: string;
      readonly component: Component;
      readonly isLaidOver: boolean;
    }[];
    /** The crates that each of the tree's packages was built with. A Rust program does not list them itself. */
    readonly crates: readonly (FetchedFolders & { readonly packages: readonly string[] })[];
    readonly fallbackVendor: string;
  };
}
