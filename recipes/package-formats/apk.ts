import { fileNameOf } from '../../lib/apk/entry';
import { compareVersions, versionInIndex } from '../../lib/apk/version';
import { familyOf, type Package } from '../expand/package';
import { setupOf } from '../expand/setup';
import { readConstraint } from '../format/apk';
import { APK_VERSION } from '../format/apk-names';
import { nameMatcher } from '../format/glob';
import { packageArchitecture } from '../format/platform';
import type { FormatRules } from './rules';
import { faultOfPlainName } from './spelling';

function faultOfVersion(version: string): string | undefined {
  if (APK_VERSION.test(version)) return undefined;
  const near = version
    .replace(/^v/, '')
    .replace(/[-.~]?(alpha|beta|pre|rc|git|p)\.?(?=\d*$)/, '_$1')
    .replaceAll('-', '.');
  if (APK_VERSION.test(near)) return `write ${near}`;
  return /~[\da-f]+$/.test(version)
    ? 'apk 2 drops every dependency on a version with ~HASH, so write a date or a count, as in 1.2_git20260319'
    : 'it takes numbers of up to 17 digits with dots, then a letter or a suffix such as _rc1 or _p2';
}

/** The package that has every command of the generated scripts, under the same name in Alpine and in Wolfi. */
const APK_SHELL_PACKAGE = 'busybox';

function toolsOfScripts(pkg: Package): string[] {
  const { groups = [], alternatives = [], services = [] } = setupOf(pkg) ?? {};
  const hasScripts = groups.length + alternatives.length > 0 || services.some(({ openrc }) => openrc);
  return hasScripts && pkg.name !== APK_SHELL_PACKAGE && !nameMatcher(pkg.ignoredNeeds)('cmd:sh')
    ? [APK_SHELL_PACKAGE]
    : [];
}

export const apkRules: FormatRules = {
  name: 'apk',
  title: 'APK',
  architectureOf: packageArchitecture,
  noarch: 'noarch',
  faultOfName: faultOfPlainName,
  faultOfVersion,
  spellVersion: (version) => version,
  hasEpochs: false,
  releaseMark: '-r',
  suffixRule: { pattern: /^$/, advice: 'its release is only a number' },
  sharesOutput: false,
  compareVersions: (a, b) => compareVersions(versionInIndex(a), versionInIndex(b)),
  exactly: (name, version) => `${name}=${version}`,
  dependenciesOf: (pkg, onSibling) => [
    ...pkg.dependencies.flatMap(({ kind, runtime, name: { value } }) => {
      if (!runtime || (kind !== 'stage' && kind !== 'apk')) return [];
      if (kind === 'apk') return value.replace(/@[\w.-]+/, '');
      return familyOf(pkg).some(({ name }) => name === value) ? onSibling(value) : value;
    }),
    ...toolsOfScripts(pkg),
  ],
  dependencyKey: { shown: 'an "apk" dependency with "runtime: true"', isGivenIn: () => false },
  checkRequest: readConstraint,
  fileNameOf,
};
