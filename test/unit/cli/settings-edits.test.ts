// Checks that the short cuts for an edited Pkgfile or env file give the answers of a comparison that compiles
// everything.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compareSince } from '../../../cli/compare/since';
import { openWorkspace } from '../../../cli/workspace';
import { commitAll } from '../../support/cli';
import { folder, write } from '../../support/files';
import { filesOf, generatedModel, randomNumbers } from '../../support/generated-trees';
import { flagsFor } from '../../support/planner-trials';

const MIRRORS = { 'https://example.org/p1': ['https://mirror.example.org/p1'] };

/** Each edit lists the top-level keys of the Pkgfile, the keys under `melange`, and the other files that it sets. */
const EDITS = {
  'a variable for templates': [{ vars: { A: 'b' }, env: { B: 'c' } }],
  'a label': [{ labels: { a: 'b' } }],
  'the maintainer': [{ maintainer: 'Acme <packages@example.org>' }],
  'the epoch': [{ sourceDateEpoch: 1700000000 }],
  'the epoch 0': [{ sourceDateEpoch: 0 }],
  'a mirror to fall back on': [{ mirrors: MIRRORS }],
  'a mirror to try first': [{ mirrors: MIRRORS, mirrorOrder: 'first' }],
  'a repository': [{ apk: { repositories: ['https://example.org/os'] } }],
  'a key': [{ apk: { keyring: ['https://example.org/key.rsa.pub'] } }],
  'the packing of APKs': [{ apk: { compressManuals: true } }],
  'the suite of DEBs': [{ deb: { suite: 'other' } }],
  'a package in every build': [{}, { packages: ['bash', 'p0'] }],
  'a package in every test': [{}, { testPackages: ['bash'] }],
  'the namespace': [{}, { namespace: 'acme' }],
  'a secret for one file': [{}, { secrets: [{ id: 'token', packages: ['p1', 'idle'] }] }],
  'a secret for all': [{}, { secrets: ['token'] }],
  'an option': [{}, { options: ['fast'] }],
  'the source folder': [{}, { sourceDir: 'p1' }],
  'a variable of builds': [{}, {}, { 'x86_64.env': 'export CFLAGS=-O3\n' }],
  'a variable of one file': [{}, {}, { 'p1.env': 'export CFLAGS=-O3\n' }],
  'a variable of tests': [{}, {}, { 'test.env': 'export LANG=C\n' }],
};

const melangeFile = (name, more) => ({ package: { name, version: '1', epoch: 0 }, ...more });

/** Files that override a setting or do not read it. */
const SPECIAL_FILES = {
  'idle.yaml': melangeFile('idle'),
  'own-flags.yaml': melangeFile('own-flags', {
    environment: { environment: { CFLAGS: '-O1' } },
    pipeline: [{ runs: 'make' }],
  }),
  'step-flags.yaml': melangeFile('step-flags', { pipeline: [{ runs: 'make', environment: { CFLAGS: '-O1' } }] }),
  'skipped.yaml': melangeFile('skipped', {
    test: { pipeline: [{ runs: 'true', if: "${{build.arch}} == 'aarch64'" }] },
  }),
  'optional.yaml': melangeFile('optional', { options: { fast: {} }, pipeline: [{ uses: 'maybe' }] }),
  'pipelines/maybe.yaml': { pipeline: [{ if: "${{options.fast.enabled}} == 'true'", runs: 'make' }] },
};

function treeOf(model, [top = {}, melange = {}, others = {}] = []) {
  const files = { ...filesOf(model), ...SPECIAL_FILES };
  const names = Object.keys(files).flatMap((path) => /^([\w-]+)\.yaml$/.exec(path)?.[1] ?? []);
  const envFiles = { envFiles: ['$PKG_ARCH.env', '$PKG_NAME.env'], testEnvFiles: ['test.env'] };
  return {
    ...files,
    ...Object.fromEntries([...names, 'p1', 'x86_64', 'aarch64', 'test'].map((name) => [`${name}.env`, '\n'])),
    Pkgfile: { ...files.Pkgfile, ...top, melange: { ...files.Pkgfile.melange, ...envFiles, ...melange } },
    ...others,
  };
}

test('the short cuts for edited settings change no answer', async () => {
  const [edits, counts] = [Object.entries(EDITS), new Set()];
  const namesOf = (comparison) => [comparison.affectedNames().sort()];
  const causesOf = (comparison) => [
    comparison
      .causes()
      .flatMap(({ way: [changed], reasons }) => reasons.map(({ message }) => `${changed.key}: ${message}`))
      .sort(),
  ];
  for (let seed = 0; seed < Number(process.env.FUZZ_RUNS ?? edits.length); seed++) {
    const random = randomNumbers(seed);
    const model = generatedModel(random, seed % 2 === 0);
    const [name, edit] = edits[seed % edits.length];
    // After the first round, the earlier revision has settings of its own.
    const root = folder(treeOf(model, seed < edits.length ? [] : edits[random(edits.length)][1]));
    await commitAll(root);
    const flags = { ...flagsFor(write(root, treeOf(model, edit))), targetPlatform: undefined };
    const answer = async (read, options) => compareSince('HEAD', await openWorkspace(flags), flags, read, options);
    const expected = await answer((one) => [...namesOf(one), ...causesOf(one)], { isExhaustive: true });
    const [names, causes] = [await answer(namesOf, { needsNoReasons: true }), await answer(causesOf)];
    assert.deepEqual([names[0], causes[0], names[1], causes[1]], expected, `seed ${seed}: ${name}`);
    counts.add(names[0].length);
  }
  assert.ok(counts.has(0) && counts.has(1) && counts.size > 3, [...counts].join());
});
