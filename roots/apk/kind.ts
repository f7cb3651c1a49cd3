import { built } from '../../compiler/follow-ups';
import { declaredDepends, fullVersionOf } from '../../recipes/expand/package';
import type { RootKind } from '../kind';
import { resolveRoots, unbreakableAmong } from './choose';
import { rootState } from './install';
import { isApkPackageable, suppliersIn, TreeSuppliers } from './suppliers';

export const apkRoots: RootKind = {
  format: 'apk',
  baseRequests: [],
  suppliersIn: (catalog) => new TreeSuppliers(suppliersIn(catalog)),
  dependenciesOf: declaredDepends,
  requestFor: (pkg) => (isApkPackageable(pkg) ? `${pkg.name}=${fullVersionOf(pkg)}` : undefined),
  unbreakableAmong,
  choose: resolveRoots,
  install: (...args) => built(rootState(...args)),
};
