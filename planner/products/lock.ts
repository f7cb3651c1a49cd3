import { refuse } from '../../lib/diagnostics/diagnostics';
import type { Product } from '../product';
import { addTests } from './test';

/** The lock file. It covers every root and image that any other target can need. */
export const lock: Product = {
  name: 'lock',
  scopes: ['tree'],
  takesAllDistributions: ['tree'],
  buildsOnly: () => [],
  renewsLock: true,
  needs: (targets, walker) => addTests(targets, walker, targets),
  graph: () => refuse('BadOption', 'a lock file has no graph; write it with `pkgsmith lock`'),
};

/** The same roots as a build would make them, with the published packages. all/lock completes them to learn the scans. */
export const lockedRoots: Product = { ...lock, buildsOnly: undefined };
