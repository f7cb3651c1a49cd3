import { built } from '../../compiler/follow-ups';
import { SCRATCH } from '../../llb/state';
import type { DebEntry } from '../../lib/deb/packages';
import { meets, nameInRelation, parseAlternatives } from '../../lib/deb/relations';
import type { LocatedString } from '../../lib/diagnostics/place';
import { type DebSource, keysOf, sourcesFor } from '../../recipes/format/deb';
import { debRules } from '../../recipes/package-formats/deb';
import type { RootRequest } from '../../recipes/plan/input';
import type { RootKind } from '../kind';
import type { Relations } from '../relations';
import { debSuppliersIn, declaredDebEntry } from './suppliers';

/**
 * The code that chooses and installs Debian packages is loaded on first use, so a tree without Debian roots never loads
 * it.
 */
const loadChoice = (): typeof import('./choose') => require('./choose') as typeof import('./choose');
const loadInstall = (): typeof import('./install') => require('./install') as typeof import('./install');

export const debRelations: Relations = {
  suppliersIn: debSuppliersIn,
  declaredEntry: declaredDebEntry,
  packedEntry: { file: 'entry.json', read: (json) => json as DebEntry },
  needsOf: ({ depends }) =>
    depends.map((text) => ({
      text,
      name: nameInRelation(text),
      isMetBy: (other) => (parseAlternatives(text) ?? []).some((relation) => meets(other, relation)),
    })),
  isFoundByScan: () => false,
};

const allSourcesOf = ({ owner }: RootRequest): readonly DebSource[] => owner.distribution.deb?.repositories ?? [];
const sourcesOf = (request: RootRequest): DebSource[] =>
  sourcesFor(allSourcesOf(request), debRules.architectureOf(request.platform));

/**
 * Describes a repository with one line for each component of its suite, so that regrouping the components in the
 * Pkgfile does not make the lock stale.
 */
const linesOf = ({ location, suite, components, folder, at }: DebSource): LocatedString[] =>
  (suite ? components.map((component) => `${location} ${suite} ${component}`) : [`${folder}/`]).map((value) => ({
    value,
    at,
  }));

export const debRoots: RootKind = {
  baseRequests: ['dpkg'],
  sourcesOf: (request) => sourcesOf(request).flatMap(linesOf),
  locationsOf: (request) => [
    ...sourcesOf(request).map(({ location }) => location),
    ...[...(request.owner.distribution.deb?.keyring ?? []), ...sourcesOf(request).flatMap(keysOf)].map(
      ({ value }) => value,
    ),
  ],
  unbreakableAmong: (...args) => loadChoice().unbreakableDebCycles(...args),
  choose: (...args) => loadChoice().chooseDebs(...args),
  locking: {
    // All suites of a server share its package files, so a file's location does not show which suite it was chosen
    // from.
    recordsSources: true,
    keyOf: ({ name, version, architecture }) => `${name}_${version}_${architecture}`,
    // The checksum is the SHA-256, which the lock has anyway.
    fieldsOf: (entry) => ({ ...entry, checksum: undefined }),
    choose(root, lock) {
      lock.checkSources(root.request, debRoots.sourcesOf(root.request), allSourcesOf(root.request).flatMap(linesOf));
      return loadChoice().lockedDebRoot(root, lock);
    },
  },
  install(request, packed, context) {
    const { debRootState, unpackedDebs } = loadInstall();
    if (request.purpose !== 'sysroot') return debRootState(request, packed, context);
    return built(
      unpackedDebs(request, packed, context, { packages: context.options.packagesOf(request), base: SCRATCH }),
    );
  },
};
