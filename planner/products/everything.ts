import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { checkClaims, checkIn, isMeantFor } from '../../packaging/checks';
import { FORMATS } from '../../packaging/formats';
import type { Package } from '../../recipes/expand/package';
import type { Product } from '../product';
import type { StageWalker } from '../stages';
import { addTests, test } from './test';

/** The builds and tests of a tree, and the checks of the packages that it means to pack. Only commands plan this product. */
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
 * A product together with tests, without the product's own checks. Two revisions are compared by it. `toTest` picks the
 * tested packages among the targets.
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
      return { ...tests, ...own, runtimeRoots: new Map([...tests.runtimeRoots, ...(own?.runtimeRoots ?? [])]) };
    },
  };
}
