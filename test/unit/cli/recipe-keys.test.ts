// Walks the schema of pkg.yaml, and holds `affected` to an edit of every key.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Comparison } from '../../../cli/compare/comparison';
import { revisionOf } from '../../../cli/compare/revision';
import { openWorkspace } from '../../../cli/workspace';
import { Diagnostics } from '../../../lib/diagnostics/diagnostics';
import { files } from '../../../planner/products/files';
import { parseTarget } from '../../../planner/target';
import { FORMAT_NAMES } from '../../../recipes/format/format-names';
import { NATIVE } from '../../sandbox/host';
import { bare, pkgsmith } from '../../support/cli';
import { checksums, folder, write } from '../../support/files';
import { flagsFor } from '../../support/planner-trials';

/** The keys that change no graph. A dependency of `verify` is in no package's relations. */
const UNBUILT = /^update\.|verify\.dependencies\[\]\.(version|runtime)$|steps\[\]\.name$|\.mirrors\[\]$/;

const FILE = { url: 'https://example.org/a.tar.gz', ...checksums('a') };
const GIT = { git: 'https://example.org/a.git', commit: 'a'.repeat(40), destination: 'a' };
const WORK = { steps: [{ build: ['make'] }], finalize: [{ from: '/out' }] };

/** The keys that an object needs beside the edited one. The first pattern that fits the edited key's path counts. */
const NEIGHBOURS = [
  [/^install/, { variant: 'alpine' }],
  [/^sysroot/, { variant: 'apk' }],
  [/^crossCompilers/, { variant: 'apk', buildPlatform: 'linux/riscv64' }],
  [/^subpackages\[\]\.\w+$/, { name: 'part', ...WORK }],
  [/(users|groups)\[\]\.\w+$/, { name: 'one' }],
  [/services\[\]\.\w+$/, { unit: 'one.service', openrc: 'one' }],
  [/alternatives\[\]\.\w+$/, { link: '/link', path: '/path' }],
  [/changelog\[\]\.\w+$/, { version: '1', date: '2026-01-01', lines: ['one'] }],
  [/healthcheck\.\w+$/, { command: ['one'] }],
  [/verify\.\w+$/, { steps: WORK.steps }],
  [/dependencies\[\]\.(apk|deb)$/, { runtime: true }],
  [/dependencies\[\]\.(image|context)$/, {}],
  [/dependencies\[\]\.\w+$/, { stage: 'one' }],
  [/sources\[\]\.(git|commit)$/, GIT],
  [/sources\[\]\.(path|exclude)$/, { path: '.' }],
  [/prefetch(\[\])?\.(extras|groups)$/, { tool: 'uv' }],
  [/prefetch(\[\])?\.replace$/, { tool: 'cargo' }],
  [/sources\[\]\.strip$/, { ...FILE, extract: true }],
  [/sources\[\]\.\w+$/, FILE],
  [/steps\[\]\.(uses|steps)$/, {}],
  [/steps\[\]\.with$/, { uses: 'one' }],
  [/steps\[\]\.\w+$/, { build: ['make'] }],
  [/prefetch(\[\])?\.\w+$/, { tool: 'pip' }],
  [/cachePaths\[\]\.\w+$/, { path: '/cache' }],
  [/(secrets|ssh)\[\]\.\w+$/, { id: 'key' }],
  [/sbom\.\w+$/, { outputPath: '/sbom.json' }],
  [/apk\.(scripts|triggers)$/, { triggers: ['/usr'], scripts: { trigger: '#!/bin/sh\n' } }],
  [/apk\.scripts\./, { trigger: '#!/bin/sh\n' }],
];

const both = (make) => ['one', 'two'].map(make);

/** Two values for each key that cannot take the texts "one" and "two". */
const VALUES = [
  [/dependencies\[\]\.version$/, ['>=0.1', '>=0.2']],
  [/^(subpackages\[\]\.)?name$/, ['first', 'second']],
  [/(services\[\]|\.unit)$/, both((text) => `${text}.service`)],
  [/^crossCompilers$/, both((triple) => ({ [NATIVE]: { triple } }))],
  [/\.date$/, ['2026-01-01', '2026-01-02']],
  [/\.author$/, both((text) => `${text} <${text}@example.org>`)],
  [/deb\.triggers\[\]$/, both((text) => `activate ${text}`)],
  [/version$/, ['1', '2']],
  [/^platforms/, ['linux/arm64', 'linux/amd64']],
  [/^distributions/, ['other', 'first']],
  [/[pP]latform$/, ['linux/amd64', 'linux/arm64']],
  [/\.if$/, both((text) => `"${text}" == "two"`)],
  [/\.(url|git)$/, both((text) => `https://example.org/${text}.tar.gz`)],
  [/\.commit$/, ['a'.repeat(40), 'b'.repeat(40)]],
  [/\.sha256$/, both((text) => checksums(text).sha256)],
  [/\.sha512$/, both((text) => checksums(text).sha512)],
  [/\.ports/, ['80', '81']],
  [/\.stopSignal$/, ['SIGINT', 'SIGHUP']],
  [/healthcheck\.(interval|timeout|startPeriod)$/, ['1s', '2s']],
  [/owners$/, [{ '/a': '1:1' }, { '/a': '2:2' }]],
  [/^(install|sysroot|image\.packages)$/, both((text) => ({ all: [text] }))],
  [/\.scripts\./, both((text) => `#!/bin/sh\necho ${text}\n`)],
  [/\.replace$/, [{ a: '1.0.0' }, { a: '2.0.0' }]],
  [/sources\[\]\.path$/, ['pipelines', 'a']],
  [/sources\[\]\.exclude\[\]$/, ['a/one', 'a/two']],
  [/prefetch(\[\])?$/, ['go', 'cargo']],
  [/prefetch(\[\])?\.\w+(?<!tool)$/, ['one', 'two']],
  [/\.cpes/, both((text) => `cpe:2.3:a:${text}:a:1:*:*:*:*:*:*:*`)],
  [/\.purl$/, both((text) => `pkg:generic/${text}`)],
  [/(Folders\[\]|[pP]aths?(\[\])?|(triggers|volumes)\[\]|\.file|workdir|shell|home|link)$/, ['/one', '/two']],
];

const lookUp = (table, path) => table.find(([pattern]) => pattern.test(path))?.[1];

/** Lists each key's path, with a recipe's keys before and after an edit of it. */
function* editsOf(node, path, definitions, open = []) {
  const inner = (child, suffix, wrap) =>
    Array.from(editsOf(child, path + suffix, definitions, open), ([key, pair]) => [key, pair.map(wrap)]);
  if (node.$ref) {
    const definition = definitions[node.$ref.split('/').at(-1)];
    if (!open.includes(node.$ref)) yield* editsOf(definition, path, definitions, [...open, node.$ref]);
    else yield [path, both((text) => ({ build: [text] }))];
  } else if (node.anyOf && !node.properties) {
    for (const one of node.anyOf)
      if (one.type !== 'null' && one.pattern !== '\\{\\{') yield* editsOf(one, path, definitions, open);
  } else if (node.properties) {
    for (const [name, child] of Object.entries(node.properties)) {
      const suffix = path ? `.${name}` : name;
      yield* inner(child, suffix, (value) => ({ ...lookUp(NEIGHBOURS, path + suffix), [name]: value }));
    }
  } else if (node.items) yield* inner(node.items, '[]', (value) => [value]);
  else {
    const plain = node.additionalProperties ? both((value) => ({ KEY: value })) : both((text) => text);
    yield [path, node.enum?.slice(0, 2) ?? lookUp(VALUES, path) ?? (node.type === 'integer' ? [1, 2] : plain)];
  }
}

const pipeline = (text) => ({ inputs: { KEY: { default: '' } }, steps: [{ build: [`${text} \${{ inputs.KEY }}`] }] });
const TREE = {
  Pkgfile: { format: 'v1alpha2', distributions: { first: { apk: {} }, other: { deb: {} } } },
  'one/pkg.yaml': bare('one', { version: '1' }),
  'two/pkg.yaml': bare('two', { version: '1' }),
  'a/one': [{ version: '1', date: '2026-01-01', lines: ['one'] }],
  'a/two': [{ version: '1', date: '2026-01-01', lines: ['two'] }],
  'pipelines/one.yaml': pipeline('one'),
  'pipelines/two.yaml': pipeline('two'),
};

async function revision(root, product = files) {
  const [workspace, diagnostics] = [await openWorkspace(flagsFor(root)), new Diagnostics()];
  const nodes = await revisionOf(workspace, { ...workspace, product, formats: FORMAT_NAMES }, diagnostics);
  diagnostics.throwErrors();
  return nodes;
}

async function compared(root, before, now, product) {
  return new Comparison(await revision(write(root, before), product), await revision(write(root, now), product));
}

test('affected sees an edit to every key of a recipe that a build reads', async () => {
  const root = folder(TREE);
  const schema = JSON.parse((await pkgsmith(root, ['schema'])).stdout);
  const edits = [...editsOf(schema, '', schema.definitions)].filter(([path]) => !UNBUILT.test(path));
  assert.ok(edits.length > 200);
  const unseen = [];
  for (const [path, pair] of edits) {
    const [before, now] = pair.map((keys) => ({
      'a/pkg.yaml': bare('a', { version: '1', ...WORK, ...keys }),
    }));
    const names = await compared(root, before, now).then(
      (comparison) => comparison.affectedNames(),
      ({ message }) => void unseen.push(`${path} needs an entry in VALUES or NEIGHBOURS: ${message}`),
    );
    if (names?.length === 0) unseen.push(path);
  }
  assert.equal(unseen.join('\n'), '');
});

test("a dependent's build root sees relations, and neither the description nor the linter's settings", async () => {
  const root = folder({ ...TREE, 'user/pkg.yaml': bare('user', { version: '1', dependencies: [{ apk: 'one' }] }) });
  for (const [keys, expected] of [
    [{ apk: { provides: ['more'] } }, ['one', 'user']],
    [{ description: 'new', url: 'https://example.org' }, ['one']],
    [{ checks: { allow: ['dev'] } }, ['one']],
  ]) {
    const comparison = await compared(root, TREE, { 'one/pkg.yaml': { ...TREE['one/pkg.yaml'], ...keys } });
    assert.deepEqual(comparison.affectedNames().sort(), expected);
  }
});

test("a dependency's change is not taken for the package's own", async () => {
  const dependencies = [{ stage: 'one', runtime: true }];
  const root = folder({ ...TREE, 'user/pkg.yaml': bare('user', { version: '1', dependencies }) });
  const edited = { 'one/pkg.yaml': bare('one', { version: '2', scan: { ignoreProvides: ['cmd:*'] } }) };
  const comparison = await compared(root, TREE, edited);
  assert.deepEqual(
    [...new Set(comparison.causes().flatMap(({ way, reasons }) => reasons.map(() => way[0].pkg.name)))],
    ['one'],
  );
});

test('a change of the index is seen for a repository target', async () => {
  const withSuite = (suite) => ({ Pkgfile: { format: 'v1alpha2', deb: { suite } } });
  const { product } = parseTarget('one/deb', new Set());
  for (const [suite, expected] of Object.entries({ old: 0, new: 2 }))
    assert.equal((await compared(folder(TREE), withSuite('old'), withSuite(suite), product)).causes().length, expected);
});
