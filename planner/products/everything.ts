import { Diagnostics } from '../../lib/diagnostics/diagnostics';

import { FORMATS } from '../../packaging/formats';
import type { Product } from '../product';
import { addTests, test } from './test';

/** The builds and tests of a tree, and the checks of the packages that it means to pack. Only commands plan this product. */
export const everything: Product = {
  ...test,
  name: 'everything',
  scopes: [],
  needs(targets, walker, diagnostics) {
    for (const pkg of targets) {
      if (pkg.parent) walker.addRuntime(pkg);
      for (const format of FORMATS)
        if (format.isMeantFor(pkg, walker.catalogs.tree.pkgfile)) format.check(pkg, diagnostics);
    }
    return addTests(targets, walker);
  },
};

/** A product together with the tests of its targets, without the product's own checks. Two revisions are compared by it. */
export function withTests(product: Product): Product {
  return {
    ...everything,
    needs(targets, walker) {
      const [own, tests] = [product.needs?.(targets, walker, new Diagnostics()), addTests(targets, walker)];
      return { ...tests, ...own, runtimeRoots: new Map([...tests.runtimeRoots, ...(own?.runtimeRoots ?? [])]) };
    },
  };
}
