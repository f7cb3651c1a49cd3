import type { Product } from './product';
import { PRODUCTS } from './products';
import { files } from './products/files';

export const WHOLE_TREE = 'all';

export const suffixesFor = (scope: Product['scopes'][number]): string[] =>
  PRODUCTS.filter(({ scopes }) => scopes.includes(scope)).map(({ name }) => name);

export interface Target {
  readonly name: string;
  readonly product: Product;
  /** Whether the name stands for every package that builds for the platform. */
  readonly isWholeTree: boolean;
  /** Narrows the whole tree to the packages with these names. */
  readonly only?: ReadonlySet<string>;
}

export const wholeTree = (product: Product): Target => ({ name: WHOLE_TREE, product, isWholeTree: true });

/**
 * Splits a target into a name and a product. A package whose name holds a slash wins over a suffix, and a package
 * called `all` wins over the whole tree.
 */
export function parseTarget(target: string, packageNames: Pick<ReadonlySet<string>, 'has'>): Target {
  const slash = target.lastIndexOf('/');
  const [name, suffix] = [target.slice(0, slash), target.slice(slash + 1)];
  const product = slash > 0 && !packageNames.has(target) ? PRODUCTS.find((one) => one.name === suffix) : undefined;
  const isForPackage = product?.scopes.includes('package');
  if (name === WHOLE_TREE && product?.scopes.includes('tree') && !(isForPackage && packageNames.has(name)))
    return wholeTree(product);
  return product && isForPackage
    ? { name, product, isWholeTree: false }
    : { name: target, product: files, isWholeTree: false };
}
