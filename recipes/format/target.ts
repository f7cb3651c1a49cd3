/** What a target may ask for as `NAME/SUFFIX`. */
export const SUFFIXES = ['runtime', 'sbom', 'report', 'apk', 'dist'] as const;

export type Product = 'files' | (typeof SUFFIXES)[number];

export interface Target {
  readonly name: string;
  readonly product: Product;
}

/** A package whose name holds a slash wins over a suffix. */
export function parseTarget(target: string, packageNames: Pick<ReadonlySet<string>, 'has'>): Target {
  const slash = target.lastIndexOf('/');
  const suffix = target.slice(slash + 1);
  const isProduct = slash > 0 && SUFFIXES.some((known) => known === suffix) && !packageNames.has(target);
  return isProduct ? { name: target.slice(0, slash), product: suffix as Product } : { name: target, product: 'files' };
}
