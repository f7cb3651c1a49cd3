import assert from 'node:assert/strict';
import { test } from 'node:test';
import { pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { lines } from '../../support/files';

const treeOf = (files, more = {}) => plainTree({ Pkgfile: { format: 'v1alpha2', melange: {}, ...more }, ...files });
const validate = (...args) => tryPkgsmith(treeOf(...args), ['validate', '--strict']);
const HEAD = 'package: {name: lib, version: "1", epoch: 0}';

const LAYOUTS = {
  JSON: '{"package": {"name": "lib", "version": "1"}, "pipline": []}',
  'an indented file': lines('  package:', '    name: lib', '    version: 1', '  pipline: []'),
  'JSON that is cut short': '{"pipeline": [], "package": {"name": "lib", "version": "1"',
  'a wrong value in flow style': '{pipeline: 7, package: {name: lib, version: "1"}}',
  'a misspelt first key': lines('pakage: {name: lib, version: "1"}', 'pipeline: []'),
};

for (const [layout, text] of Object.entries(LAYOUTS)) {
  test(`a faulty file is an error for the tree and for its dependents: ${layout}`, async () => {
    const app = 'package: {name: app, version: "1"}\nenvironment: {contents: {packages: [lib]}}';
    const root = treeOf({ 'other.yaml': text, 'app.yaml': app });
    for (const flags of [[], ['-t', 'app']]) {
      const { code, stderr } = await tryPkgsmith(root, ['validate', ...flags]);
      assert.equal(code, 1);
      assert.match(stderr, /^other.yaml:\d+:\d+: /m);
    }
  });
}

test('a faulty file still claims the names that it provides, and other YAML files are passed over', async () => {
  const lib = lines(HEAD, 'subpackages: [{name: part, dependencies: {provides: [virtual]}}]', 'pipline: []');
  const app = 'package: {name: app, version: "1"}\nenvironment: {contents: {packages: [virtual]}}';
  const { stderr } = await tryPkgsmith(treeOf({ 'lib.yaml': lib, 'app.yaml': app }), ['validate', '-t', 'app']);
  assert.match(stderr, /^lib.yaml:3:1: unknown key "pipline"/);
  await pkgsmith(treeOf({ 'lib.yaml': HEAD, 'image.yaml': 'contents: {packages: [lib]}' }), ['validate', '--strict']);
});

for (const key of ['provides', 'runtime', 'replaces']) {
  test(`a version that apk cannot read is an error under ${key}`, async () => {
    const file = lines('package:', '  name: a', '  version: "1"', '  dependencies:', `    ${key}: [b=1.3-f123abc]`);
    assert.match((await validate({ 'a.yaml': file })).stderr, /^a.yaml:5:\d+: apk cannot read the version in "b=1.3-f/);
  });
}

test('a pkg.yaml that provides its own name, or one name twice, gets a warning', async () => {
  const recipe = lines(
    'name: a',
    'variant: scratch',
    'version: "1"',
    'apk:',
    '  provides: [a, b=1, b=2]',
    'finalize: [{}]',
  );
  const { stderr } = await validate({ 'a/pkg.yaml': recipe });
  assert.match(
    stderr,
    /^a\/pkg.yaml:5:14: warning: "a" is left out[^]*:5:22: warning: "b=2" is left out: a provides b=1/,
  );
});

test('variables that melange would not expand or apply are warnings that say what to write', async () => {
  const file = lines(
    HEAD,
    'environment:',
    '  environment:',
    '    PATH: /opt/bin:/usr/bin',
    '    ARCH: ${{build.arch}}',
    '    NAME: ${{package.name}} $ORIGIN',
    'test:',
    '  pipeline:',
    '    - pipeline: [{environment: {PATH: "$PATH:/opt"}, runs: "true"}]',
  );
  const warnings = (await validate({ 'lib.yaml': file })).stderr.match(/^lib.yaml.*/gm);
  assert.deepEqual(
    warnings.map((warning) => warning.split(':')[1]),
    ['4', '5', '9'],
  );
  assert.match(
    warnings.join('\n'),
    /fixed PATH; write export PATH=.*\n.*\$\{\{build.arch\}\} is not expanded.*export ARCH=/,
  );
});

test('sourceDateEpoch is a number of seconds', async () => {
  assert.match(
    (await validate({}, { sourceDateEpoch: '2023-11-14' })).stderr,
    /^Pkgfile:3:\d+: sourceDateEpoch is seconds/,
  );
});
