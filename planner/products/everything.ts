import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { checkClaims, checkIn, isMeantFor } from '../../packaging/checks';
import { FORMATS } from '../../packaging/formats';
import type { Package } from '../../recipes/expand/package';
import type { Product } from '../product';
import type { StageWalker } from '../stages';
import { addTests, test } from './test';

/**
 * The builds and tests of a tree, with the format checks of each package that is meant to be packed. Only commands plan
 * this product.
 */
export const everything: Product = {
  ...test,
  name: 'everything',
  scopes: [],
  needs(targets, walker, diagnostics) {
    for (const format of Object.values(FORMATS)) checkClaims(format, walker.catalogs.distributions, diagnostics);
    for (const pkg of targets) {
      if (pkg.parent) walker.addRuntime(pkg);
      for (const format of Object.values(FORMATS)) if (isMeantFor(format, pkg)) checkIn(format, pkg, diagnostics);
    }
    return addTests(targets, walker);
  },
};

/**
 * Combines a product with tests, and discards the product's own diagnostics. The result is used to compare two
 * revisions. `toTest` selects the targets whose tests are included.
 */
export function withTests(
  product: Product,
  toTest: (targets: readonly Package[], walker: StageWalker) => readonly Package[],
): Product {
  return {
    ...everything,
    needs(targets, walker) {
      const own = product.needs?.(targets, walker, new Diagnostics());
      const tests = addTests(toTest(targets, walker), walker);
      const runtimeRoots = new Map([...tests.runtimeRoots, ...(own?.runtimeRoots ?? [])]);
      return {
        ...tests,
        ...own,
        runtimeRoots,
        imageRoots: new Map([...(tests.imageRoots ?? []), ...(own?.imageRoots ?? [])]),
      };
    },
  };
}
