import { defaulted, flag, list, map, optional, record, required, text, type ValueOf } from '../../format/shape';
import { environmentShape, numberShape } from './environment';
import { stepShape } from './step';
import { texts, updateShape } from './update';

const dependenciesShape = record('dependencies', {
  runtime: list(text, 'What it needs at run time.'),
  provides: list(text, 'Other names that it answers to.'),
  replaces: list(text, 'Packages whose files it may overwrite.'),
  'provider-priority': optional(text, 'Of several providers of a name, the one with the highest is chosen.'),
  'replaces-priority': optional(text, "Of two packages that replace each other, the higher one's files win."),
});

const optionsShape = record('options', {
  'no-provides': defaulted(flag, false, 'Drops what the scan finds it to provide.'),
  'no-depends': defaulted(flag, false, 'Drops what the scan finds it to need.'),
  'no-commands': defaulted(flag, false, 'Drops the cmd: names that the scan finds.'),
  'no-versioned-shlib-deps': defaulted(flag, false, 'There are never any.'),
});

export const SCRIPTS = [
  'pre-install',
  'post-install',
  'pre-deinstall',
  'post-deinstall',
  'pre-upgrade',
  'post-upgrade',
] as const;

const scriptletsShape = record('scriptlets', {
  ...texts(...SCRIPTS),
  trigger: optional(
    record('trigger', { script: optional(text, 'What apk runs.'), paths: list(text, 'The folders that it watches.') }),
    'A script that runs when a folder has changed.',
  ),
});

const setcapShape = record('setcap', {
  path: required(text, 'A file of the package.'),
  add: map(text, 'For capabilities with commas between them, the letters e, i and p.'),
  reason: required(text, 'Why the file needs them.'),
});

/** The fields that the main package and a subpackage both have. */
const memberFields = {
  name: required(text, 'Its name.'),
  description: optional(text, 'One line on what it is.'),
  annotations: map(text, 'They have no effect.'),
  url: optional(text, 'Its home page.'),
  commit: optional(text, 'The commit that it is built from.'),
  dependencies: optional(dependenciesShape, 'Its relations to other packages.'),
  options: optional(optionsShape, 'Settings of the scan.'),
  scriptlets: optional(scriptletsShape, 'Scripts for apk to run.'),
  checks: optional(record('checks', { disabled: list(text, 'Linters that only warn.') }), 'Settings of the linter.'),
  setcap: list(setcapShape, 'File capabilities.'),
};

const resourcesShape = record('resources', texts('cpu', 'cpumodel', 'memory', 'disk'));

const packageShape = record('package', {
  ...memberFields,
  version: required(text, 'Its version.'),
  epoch: defaulted(numberShape, 0, 'Counts the packagings of one version.'),
  'target-architecture': list(text, 'The only architectures that it builds for.'),
  copyright: list(
    record('copyright', {
      paths: list(text, 'The files that it is about.'),
      ...texts('attestation', 'license', 'license-path', 'detection-override'),
    }),
    'Its licences.',
  ),
  cpe: optional(
    record(
      'cpe',
      texts('part', 'vendor', 'product', 'edition', 'language', 'sw_edition', 'target_sw', 'target_hw', 'other'),
    ),
    'Its name in databases of vulnerabilities.',
  ),
  timeout: optional(text, 'Not supported.'),
  resources: optional(resourcesShape, 'A hint for schedulers.'),
  'test-resources': optional(resourcesShape, 'A hint for schedulers.'),
});

const testShape = record('test', {
  environment: optional(environmentShape, 'Its root, beside the package.'),
  pipeline: list(stepShape, 'Its steps.'),
});

const subpackageShape = record('a subpackage', {
  ...memberFields,
  if: optional(text, 'If it is false, there is no such subpackage.'),
  range: optional(text, 'Makes one subpackage for each item of this data.'),
  pipeline: list(stepShape, 'Steps that go on in the same root.'),
  test: optional(testShape, 'Its test.'),
});

const packagesChange = record('packages', { add: list(text, 'More packages.'), remove: list(text, 'Fewer packages.') });
const buildOptionShape = record('an option', {
  vars: map(text, 'Other values for variables.'),
  environment: optional(
    record('environment', {
      contents: optional(record('contents', { packages: optional(packagesChange, 'Changes.') }), 'Changes.'),
    }),
    'Changes to the root.',
  ),
});

export const fileShape = record('a melange file', {
  package: required(packageShape, 'The main package.'),
  environment: optional(environmentShape, 'The root of the build.'),
  capabilities: optional(
    record('capabilities', {
      add: list(text, 'They need the entitlement security.insecure.'),
      drop: list(text, 'Not supported.'),
    }),
    "Linux's capabilities for the build and the tests.",
  ),
  pipeline: list(stepShape, 'The work, in order.'),
  subpackages: list(subpackageShape, 'More packages of the same build.'),
  data: list(record('data', { name: required(text, 'For "range".'), items: map(text, 'Keys and values.') }), 'Tables.'),
  update: optional(updateShape, 'Where other tools look for new versions.'),
  vars: map(text, 'Variables.'),
  'var-transforms': list(
    record('a transform', {
      from: optional(text, 'A text.'),
      match: optional(text, 'A regular expression.'),
      replace: optional(text, 'What takes its place.'),
      to: required(text, 'The variable that gets the result.'),
    }),
    'Variables that are made from others.',
  ),
  options: map(buildOptionShape, 'Variants of the build.'),
  test: optional(testShape, "The main package's test."),
});

export type MelangeFile = ValueOf<typeof fileShape>;
export type MelangeSubpackage = ValueOf<typeof subpackageShape>;
export type MelangeMember = MelangeFile['package'] | MelangeSubpackage;
