import { FORMATS } from '../../packaging/formats';
import type { Product } from '../product';
import { test } from './test';

/** The builds and tests of a tree, and the checks of the packages that it means to pack. Only commands plan this product. */
export const everything: Product = {
  ...test,
  name: 'everything',
  scopes: [],
  needs(targets, walker, diagnostics) {
    for (const pkg of targets) {
      if (pkg.parent) walker.addRuntime(pkg);
      if (pkg.isMeantToBePacked) FORMATS[0].check(pkg, diagnostics);
    }
    return test.needs?.(targets, walker, diagnostics) ?? {};
  },
};
