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

/**
 * The roots of `lock`, planned with published packages as in a normal build. all/lock completes these roots to get the
 * scans of the tree's packages.
 */
export const lockedRoots: Product = { ...lock, buildsOnly: undefined };
