import { FORMATS } from '../packaging/formats';
import type { Product } from './product';
import { dist } from './products/dist';
import { image, imageSbom } from './products/image';
import { installable } from './products/installable';
import { lock } from './products/lock';
import { report } from './products/report';
import { repositoryOf } from './products/repository';
import { reproduce } from './products/reproduce';
import { root } from './products/root';
import { runtime } from './products/runtime';
import { sbom } from './products/sbom';
import { sources } from './products/sources';
import { test } from './products/test';

/** Every product that a suffix names. A target without a suffix gives `files`. */
export const PRODUCTS: readonly Product[] = [
  runtime,
  image,
  imageSbom,
  sbom,
  report,
  ...Object.values(FORMATS).map(repositoryOf),
  installable,
  dist,
  test,
  root,
  reproduce,
  sources,
  lock,
];
