import type { Catalog } from './catalog';

/** What `NAME/SUFFIX` gives. */
export const SUFFIXES = {
  runtime: 'with its runtime dependencies',
} as const;

export type Product = 'files' | keyof typeof SUFFIXES;

export interface Target {
  readonly name: string;
  readonly product: Product;
}

/** A package whose name holds a slash wins over a suffix. */
export function parseTarget(target: string, catalog: Catalog): Target {
  const slash = target.lastIndexOf('/');
  const suffix = target.slice(slash + 1);
  const isProduct = slash > 0 && Object.hasOwn(SUFFIXES, suffix) && !catalog.packages.has(target);
  return isProduct ? { name: target.slice(0, slash), product: suffix as Product } : { name: target, product: 'files' };
}
