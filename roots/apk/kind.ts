import { built } from '../../compiler/follow-ups';
import { supplies, unmetDependencies } from '../../lib/apk/entry';
import { entryOf, type PackageInfo } from '../../lib/apk/package-info';
import { PARTS } from '../../lib/apk/parts';
import { compareVersions, versionInIndex } from '../../lib/apk/version';
import { declaredDepends, fullVersionOf } from '../../recipes/expand/package';
import { policyOf } from '../../recipes/format/root-settings';
import type { RootKind } from '../kind';
import { resolveRoots, unbreakableAmong } from './choose';
import { rootState } from './install';
import { declaredEntry, isApkPackageable, suppliersIn, TreeSuppliers } from './suppliers';

export const apkRoots: RootKind = {
  format: 'apk',
  baseRequests: [],
  hasHashesInIndex: false,
  suppliersIn: (catalog) => new TreeSuppliers(suppliersIn(catalog)),
  dependenciesOf: declaredDepends,
  requestFor: (pkg) => (isApkPackageable(pkg) ? `${pkg.name}=${fullVersionOf(pkg)}` : undefined),
  declaredEntry,
  packedEntry: { file: PARTS.info, read: (json) => entryOf(json as PackageInfo) },
  needsOf: (entry, { settings }) =>
    unmetDependencies(entry, []).map((need) => ({
      text: need.text,
      name: need.name,
      isMetBy: (other) => supplies(other, need, policyOf(settings)),
    })),
  isFoundByScan: (need) => /^(so|so-ver|cmd|pc):/.test(need),
  isOlder: (version, than) => compareVersions(versionInIndex(version), versionInIndex(than)) < 0,
  unbreakableAmong,
  choose: resolveRoots,
  install: (...args) => built(rootState(...args)),
};
