/** What a target may ask for as `NAME/SUFFIX`. */
export const SUFFIXES = ['runtime', 'sbom', 'report', 'apk', 'dist', 'test', 'sources'] as const;

/** What `all/SUFFIX` may ask for. */
export const TREE_SUFFIXES = ['apk', 'test', 'report', 'sbom', 'sources', 'lock'] as const;
export const WHOLE_TREE = 'all';

export type Product = 'files' | (typeof SUFFIXES)[number] | (typeof TREE_SUFFIXES)[number];

export interface Target {
  readonly name: string;
  readonly product: Product;
  /** Whether the name stands for every package that builds for the platform. */
  readonly isWholeTree: boolean;
}

/** A package whose name holds a slash wins over a suffix, and one that is called `all` over the whole tree. */
export function parseTarget(target: string, packageNames: Pick<ReadonlySet<string>, 'has'>): Target {
  const slash = target.lastIndexOf('/');
  const [name, suffix] = [target.slice(0, slash), target.slice(slash + 1)];
  const among = (known: readonly Product[]): Product | undefined =>
    slash > 0 && !packageNames.has(target) ? known.find((product) => product === suffix) : undefined;
  const product = among(SUFFIXES);
  const ofTree = name === WHOLE_TREE && !(product && packageNames.has(name)) ? among(TREE_SUFFIXES) : undefined;
  if (ofTree) return { name, product: ofTree, isWholeTree: true };
  return product ? { name, product, isWholeTree: false } : { name: target, product: 'files', isWholeTree: false };
}
