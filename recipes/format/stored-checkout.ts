// What the graph tells the programs that put a git checkout into a source store, and take it out.
export interface CheckoutSpecs {
  pack: { readonly checkout: string; readonly name: string };
  restore: {
    readonly archive: string;
    /** The commit, or the object of its tag. */
    readonly commit: string;
    readonly ref: string;
    readonly hasSubmodules: boolean;
    /** With this it stays a repository, which has this remote. */
    readonly origin?: string;
  };
}
