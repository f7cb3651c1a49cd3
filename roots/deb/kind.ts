import type { RootKind } from '../kind';

/** A tree without Debian roots does not load the code that chooses and installs their packages. */
const loadChoice = (): typeof import('./choose') => require('./choose') as typeof import('./choose');
const loadInstall = (): typeof import('./install') => require('./install') as typeof import('./install');

export const debRoots: RootKind = {
  format: 'deb',
  baseRequests: ['dpkg'],
  suppliersIn: () => ({ find: () => undefined }),
  dependenciesOf: () => [],
  requestFor: () => undefined,
  unbreakableAmong: async (plan, cycles, source) =>
    cycles.length > 0 ? loadChoice().unbreakableDebCycles(plan, cycles, source) : [],
  choose: async (plan, roots, ...rest) =>
    roots.length > 0 ? loadChoice().chooseDebs(plan, roots, ...rest) : new Map(),
  install: (...args) => loadInstall().debRootState(...args),
};
