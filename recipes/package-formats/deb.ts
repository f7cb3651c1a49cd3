import { DEB_NAME, withoutSuites } from '../../lib/deb/relations';
import { compareDebVersions } from '../../lib/deb/version';
import { quoted } from '../../lib/diagnostics/diagnostics';
import type { Package } from '../expand/package';
import { setupOf } from '../expand/setup';
import { readDebRelation } from '../format/deb';
import { debianArchitecture } from '../format/deb-architectures';
import type { FormatRules } from './rules';
import { faultOfPlainName, onStages, withTildes } from './spelling';

/**
 * Matches a dot before a word that must become a `+` in a DEB version. dpkg sorts a word after a dot as newer than any
 * number, so 1.0.post1 would keep 1.0.1 from being installed. A label that a project puts after all three numbers of
 * every release, as in 5.6.15.Final, is never compared with a number, so its dot stays.
 */
const DOT_BEFORE_LATE_WORD = /(?<=^\d+(?:\.\d+)?)\.(?=[a-z])|(?<=^[\d.]*\d)\.(?=(?:post|p)(?![a-z]))/i;

const spellVersion = (version: string): string => withTildes(version).replace(DOT_BEFORE_LATE_WORD, '+');

/** The packages that must be configured before a DEB is unpacked. `passwd` has the commands that create accounts. */
export const preDependenciesOf = (pkg: Package): string[] => [
  ...(pkg.recipe.deb?.preDepends.map(({ value }) => value) ?? []),
  ...(setupOf(pkg)?.groups.length ? ['passwd'] : []),
];

/** The package with Debian's commands for units. It is essential, so a dependency on it must have a version. */
const UNIT_HELPERS = 'init-system-helpers (>= 1.54~)';

export const debRules: FormatRules = {
  name: 'deb',
  title: 'DEB',
  architectureOf: debianArchitecture,
  noarch: 'all',
  faultOfName: (name) =>
    DEB_NAME.test(name)
      ? undefined
      : (faultOfPlainName(name) ??
        `the name of a DEB has at least two of small letters, digits and . + -, unlike ${quoted(name)}`),
  faultOfVersion: (version) =>
    /^\d[a-z\d.+~-]*$/i.test(spellVersion(version))
      ? undefined
      : 'it starts with a digit, and has only letters, digits and . + ~ -',
  spellVersion,
  hasEpochs: true,
  releaseMark: '-',
  suffixRule: {
    pattern: /^(?!\d)[a-z\d.+~]+$/i,
    advice: 'it has only letters, digits and . + ~, and no digit at its start',
  },
  sharesOutput: true,
  compareVersions: compareDebVersions,
  exactly: (name, version) => `${name} (= ${version})`,
  dependenciesOf: (pkg, onSibling) => [
    ...onStages(pkg, onSibling),
    ...pkg.dependencies.flatMap(({ kind, runtime, name }) =>
      runtime && kind === 'deb' ? withoutSuites(name.value).replace(/(?<=[\w+.])=(\S+)/g, ' (= $1)') : [],
    ),
    ...(pkg.recipe.deb?.depends.map(({ value }) => value) ?? []),
    ...preDependenciesOf(pkg),
    ...(pkg.recipe.services.some(({ unit }) => unit) ? [UNIT_HELPERS] : []),
  ],
  dependencyKey: {
    shown: '"deb: {depends: […]}", which may be empty',
    isGivenIn: ({ recipe }) => recipe.deb?.given.has('depends') ?? false,
  },
  checkRequest: readDebRelation,
  fileNameOf: ({ name, version }) => `${name}_${version.replace(':', '%3a')}.deb`,
};
