// The specs of the programs that put a git checkout into a source store, and take it out.
export interface CheckoutSpecs {
  pack: { readonly checkout: string; readonly name: string };
  restore: {
    readonly archive: string;
    /** The hash of the commit, or of the tag object that points to the commit. */
    readonly commit: string;
    readonly ref: string;
    readonly hasSubmodules: boolean;
    /** If this is set, the checkout stays a repository, with this address as its remote. */
    readonly origin?: string;
  };
}
