import { compareRpmVersions } from '../../lib/rpm/version';
import { readRpmRelation } from '../format/rpm';
import type { FormatRules } from './rules';
import { faultOfPlainName, onStages, withTildes } from './spelling';

const ARCHITECTURES: Partial<Record<string, string>> = {
  armv5: 'armv5tel',
  armv6: 'armv6hl',
  armv7: 'armv7hl',
  powerpc64: 'ppc64',
  powerpc64le: 'ppc64le',
};

export const rpmRules: FormatRules = {
  name: 'rpm',
  title: 'RPM',
  architectureOf: ({ machine }) => ARCHITECTURES[machine] ?? machine,
  noarch: 'noarch',
  faultOfName: faultOfPlainName,
  faultOfVersion: (version) =>
    /^\d[\w.+~]*$/.test(withTildes(version))
      ? undefined
      : 'it starts with a digit, and has only letters, digits and . + ~ _',
  spellVersion: withTildes,
  hasEpochs: true,
  releaseMark: '-',
  suffixRule: {
    pattern: /^(?!\d)[\w.+~]+$/,
    advice: 'it has only letters, digits and . + ~ _, and no digit at its start',
  },
  sharesOutput: false,
  compareVersions: compareRpmVersions,
  exactly: (name, version) => `${name} = ${version}`,
  dependenciesOf: (pkg, onSibling) => [
    ...onStages(pkg, onSibling),
    ...(pkg.recipe.rpm?.requires.map(({ value }) => value) ?? []),
  ],
  dependencyKey: {
    shown: '"rpm: {requires: […]}", which may be empty',
    isGivenIn: ({ recipe }) => recipe.rpm?.given.has('requires') ?? false,
  },
  checkRequest: (written, diagnostics) => readRpmRelation(written, diagnostics, 'install'),
  fileNameOf: ({ name, version }) => `${name}_${version.replace(':', '%3a')}.rpm`,
};
