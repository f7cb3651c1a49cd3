import { built } from '../../compiler/follow-ups';
import { type Entry, labelOf, supplies, unmetDependencies } from '../../lib/apk/entry';
import { entryOf, type PackageInfo } from '../../lib/apk/package-info';
import { PARTS } from '../../lib/apk/parts';
import { policyOf } from '../../recipes/format/root-settings';
import type { RootKind } from '../kind';
import type { Relations } from '../relations';
import { chooseApks, unbreakableAmong } from './choose';
import { rootState } from './install';
import { filesOf, hashesOfApks, indexSetOf } from './repositories';
import { declaredEntry, suppliersIn, TreeSuppliers } from './suppliers';

/**
 * Loads the code that resolves locked roots on first use, because only a build with a lock file runs it in the
 * frontend.
 */
const loadLocked = (): typeof import('./locked') => require('./locked') as typeof import('./locked');

export const apkRelations: Relations = {
  suppliersIn: (catalog, settings) => new TreeSuppliers(suppliersIn(catalog), policyOf(settings)),
  declaredEntry,
  packedEntry: { file: PARTS.info, read: (json) => entryOf(json as PackageInfo) },
  needsOf: (entry, { settings }) =>
    unmetDependencies(entry, []).map((need) => ({
      text: need.text,
      name: need.name,
      isMetBy: (other) => supplies(other, need, policyOf(settings)),
    })),
  isFoundByScan: (need) => /^(so|so-ver|cmd|pc):/.test(need),
};

export const apkRoots: RootKind = {
  baseRequests: [],
  sourcesOf: (request) =>
    indexSetOf(request).repositories.map(({ location, tag, at }) => ({
      value: tag ? `@${tag} ${location}` : location,
      at,
    })),
  locationsOf: (request) =>
    Object.values(filesOf(indexSetOf(request)))
      .flat()
      .map(({ value }) => value),
  unbreakableAmong,
  choose: chooseApks,
  locking: {
    recordsSources: false,
    keyOf: labelOf,
    fieldsOf: ({ checksum, license, installedSize, priority, depends, provides, installIf }: Entry) => ({
      checksum,
      license,
      installedSize,
      priority,
      depends,
      provides,
      installIf,
    }),
    learnHashes: hashesOfApks,
    choose: (...args) => loadLocked().lockedApkRoot(...args),
  },
  install: (...args) => built(rootState(...args)),
};
