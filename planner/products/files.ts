import { built } from '../../compiler/follow-ups';
import type { Product } from '../product';

/** The package's own files. A target without a suffix asks for this product. */
export const files: Product = {
  name: 'files',
  scopes: ['package'],
  skipsPublished: true,
  graph: ({ targets: [pkg] }, stages) => built(stages().results.files(pkg)),
  partsOfImage: ({ targets: [own] }) => ({ own, inputs: [] }),
};
