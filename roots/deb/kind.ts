import type { DebEntry } from '../../lib/deb/packages';
import { meets, nameInRelation, parseAlternatives } from '../../lib/deb/relations';
import { compareDebVersions } from '../../lib/deb/version';
import { declaredDebDepends } from '../../recipes/expand/package';
import type { RootKind } from '../kind';
import { debSuppliersIn, debVersionOf, declaredDebEntry } from './suppliers';

/** A tree without Debian roots does not load the code that chooses and installs their packages. */
const loadChoice = (): typeof import('./choose') => require('./choose') as typeof import('./choose');
const loadInstall = (): typeof import('./install') => require('./install') as typeof import('./install');

export const debRoots: RootKind = {
  format: 'deb',
  baseRequests: ['dpkg'],
  hasHashesInIndex: true,
  suppliersIn: debSuppliersIn,
  dependenciesOf: declaredDebDepends,
  requestFor: (pkg) => debVersionOf(pkg) && `${pkg.name} (= ${debVersionOf(pkg)})`,
  declaredEntry: declaredDebEntry,
  packedEntry: { file: 'entry.json', read: (json) => json as DebEntry },
  needsOf: ({ depends }) =>
    depends.map((text) => ({
      text,
      name: nameInRelation(text),
      isMetBy: (other) => (parseAlternatives(text) ?? []).some((relation) => meets(other, relation)),
    })),
  isFoundByScan: () => false,
  isOlder: (version, than) => compareDebVersions(version, than) < 0,
  unbreakableAmong: async (plan, cycles, source) =>
    cycles.length > 0 ? loadChoice().unbreakableDebCycles(plan, cycles, source) : [],
  choose: async (plan, roots, ...rest) =>
    roots.length > 0 ? loadChoice().chooseDebs(plan, roots, ...rest) : new Map(),
  install: (...args) => loadInstall().debRootState(...args),
};
