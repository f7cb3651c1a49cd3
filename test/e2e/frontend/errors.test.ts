import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BASE, failure, recipe, tree } from '../../support/build';
import { checksums, contentOf, lines, NONCE } from '../../support/files';
import { serve } from '../../support/server';

const head = (name) => [`name: ${name}`, 'variant: scratch'];

/** The client shows `path:line`, and marks that line in an excerpt. */
function assertExcerpt(error, path, line, text) {
  const excerpt = error.split(/^(?=\S+:\d+\n-----)/m).find((part) => part.startsWith(`${path}:${line}\n`));
  assert.ok(excerpt, `no excerpt of ${path}:${line} in:\n${error}`);
  assert.ok(
    excerpt.split('\n').some((shown) => shown.includes(`${line} | >>>`) && shown.includes(text)),
    excerpt,
  );
}

const LOAD_FAULTS = {
  'a cycle': [
    {
      'a/pkg.yaml': lines(...head('a'), 'dependencies:', '  - stage: b'),
      'b/pkg.yaml': lines(...head('b'), 'dependencies:', '  - stage: a'),
    },
    ['b/pkg.yaml', 4, 'stage: a', /dependency cycle: a -> b -> a/],
  ],
  'an unknown stage': [
    { 'a/pkg.yaml': lines(...head('a'), 'dependencies:', '  - stage: zlbi'), 'z/pkg.yaml': lines(...head('zlib')) },
    ['a/pkg.yaml', 4, 'zlbi', /unknown stage "zlbi"; did you mean "zlib"\?/],
  ],
  'a duplicate name': [
    { 'a/pkg.yaml': lines(...head('a')), 'b/pkg.yaml': lines(...head('b')), 'c/pkg.yaml': lines(...head('b')) },
    ['c/pkg.yaml', 1, 'name: b', /duplicate package name "b"\n\s+see b\/pkg\.yaml:1:7/],
  ],
  'broken YAML': [{ 'a/pkg.yaml': lines(...head('a'), 'shell: a: b') }, ['a/pkg.yaml', 3, 'shell', /YAML: /]],
  'a broken template': [
    { 'a/pkg.yaml': lines(...head('a'), '# {{ uper .X }}') },
    ['a/pkg.yaml', 3, 'uper', /function "uper" is not defined; did you mean "upper"/],
  ],
  'a broken .tmpl': [
    { 'a/pkg.yaml': lines(...head('a')), 'a/x.tmpl': lines('', '{{ if .X }}') },
    ['a/x.tmpl', 2, 'if', /has no \{\{end\}\}/],
  ],
  'a broken Pkgfile': [
    { Pkgfile: lines('', 'format: v2'), 'a/pkg.yaml': lines(...head('a')) },
    ['Pkgfile', 2, 'v2', /expected v1alpha2/],
  ],
};

for (const [name, [files, [path, line, text, message]]] of Object.entries(LOAD_FAULTS)) {
  test(`${name} is reported at its line`, async () => {
    const { error } = await failure(tree(files), 'a');
    assert.match(error, message);
    assertExcerpt(error, path, line, text);
  });
}

test('a missing or unknown target names the packages', async () => {
  const root = tree({ 'a/pkg.yaml': lines(...head('tools')) });
  assert.match((await failure(root, undefined)).error, /no --target is given; name a package of this Pkgfile: tools/);
  assert.match((await failure(root, 'tols')).error, /unknown target "tols"; did you mean "tools"\?/);
});

test('bad options are refused by name', async () => {
  const root = tree({ 'a/pkg.yaml': lines(...head('a')) });
  assert.match(
    (await failure(root, 'a', { opts: { platform: 'windows/amd64' } })).error,
    /unsupported platform "windows\/amd64"/,
  );
  assert.match(
    (await failure(root, 'a', { args: { SOURCE_DATE_EPOCH: 'today' } })).error,
    /SOURCE_DATE_EPOCH must be seconds/,
  );
  assert.match((await failure(root, 'a', { opts: { filename: 'Nope' } })).error, /"Nope" is not found/);
});

function withSource({ url, sha256, sha512 }) {
  const source = [
    `      - url: ${url}`,
    '        destination: file',
    `        sha256: ${sha256}`,
    `        sha512: ${sha512}`,
  ];
  return tree({
    'a/pkg.yaml': lines(...head('a'), 'steps:', '  - sources:', ...source, 'finalize: [{from: /tmp/build}]'),
  });
}

test('a failed download and each wrong checksum are reported at their lines', async () => {
  const source = (await serve({ file: `real ${NONCE}` })).source('file');
  const wrong = checksums(`wrong ${NONCE}`);
  const missing = await failure(withSource({ ...wrong, url: `${source.url}.gone` }), 'a');
  assert.match(missing.error, /404/);
  assertExcerpt(missing.error, 'a/pkg.yaml', 5, 'file.gone');

  const sha256 = await failure(withSource({ ...source, sha256: wrong.sha256 }), 'a');
  assert.match(sha256.error, new RegExp(`sha256 mismatch: expected ${wrong.sha256}, got ${source.sha256}`));
  assertExcerpt(sha256.error, 'a/pkg.yaml', 7, 'sha256');

  const sha512 = await failure(withSource({ ...source, sha512: wrong.sha512 }), 'a');
  assert.match(
    sha512.logs,
    new RegExp(`sha512 mismatch for file\n +expected ${wrong.sha512}\n +got +${source.sha512}`),
  );
  assertExcerpt(sha512.error, 'a/pkg.yaml', 8, 'sha512');
});

test('of several downloads that are checked together, the one with a wrong sha512 is shown', async () => {
  const server = await serve({ one: `1 ${NONCE}`, two: `2 ${NONCE}`, three: `3 ${NONCE}` });
  const wrong = checksums(NONCE).sha512;
  const sources = [server.source('one'), server.source('two', { sha512: wrong }), server.source('three')];
  const text = contentOf(recipe('a', [{ sources, build: ['true'] }]));
  const line = text.split('\n').findIndex((written) => written.includes(wrong)) + 1;
  const { error, vertices } = await failure(tree({ 'a/pkg.yaml': text }), 'a');
  assert.match(error, new RegExp(`a/pkg.yaml:${line}:\\d+: sha512 mismatch for \\S+/two;`));
  assert.equal(new Set(vertices.filter(({ name }) => name.includes('sha512')).map(({ digest }) => digest)).size, 1);
});

test('a failed instruction is shown at its line as written, after a template has added and removed lines', async () => {
  const written = lines(
    ...head('a'),
    `dependencies: [{image: "${BASE}"}]`,
    '{{ if eq .ARCH "none" }}',
    'shell: /bin/none',
    '{{ end }}',
    'steps:',
    '  - cachePaths: [/cache]',
    '    build:',
    '      {{- range splitList "," "é,ü,ø" }}',
    '      - echo {{ . }}',
    '      {{- end }}',
    '      - exit 7',
    'finalize: [{from: /}]',
  );
  const { error } = await failure(tree({ 'a/pkg.yaml': written }), 'a');
  assert.match(error, /exit code: 7/);
  assertExcerpt(error, 'a/pkg.yaml', 13, 'exit 7');
});

test('a missing finalize path and a missing image are shown at their lines', async () => {
  const root = tree({
    'a/pkg.yaml': lines(...head('a'), 'finalize:', '  - from: /pkg', '  - from: /nowhere'),
    'b/pkg.yaml': lines(...head('b'), 'dependencies:', `  - image: ${BASE}-missing`, 'finalize: [{from: /}]'),
  });
  assertExcerpt(
    (await failure(root, 'a', { args: { SOURCE_DATE_EPOCH: 1700000000 } })).error,
    'a/pkg.yaml',
    5,
    '/nowhere',
  );
  assertExcerpt((await failure(root, 'b')).error, 'b/pkg.yaml', 4, '-missing');
});

test("a dependency's failed test fails the build", async () => {
  const root = tree({
    'lib/pkg.yaml': recipe('lib', [{ test: ['exit 3'] }]),
    'a/pkg.yaml': recipe('a', ['true'], { dependencies: [{ stage: 'lib' }] }),
  });
  assertExcerpt((await failure(root, 'a')).error, 'lib/pkg.yaml', 11, 'exit 3');
});

test('a failed instruction of a build with downloads runs once', async () => {
  const server = await serve({ file: `once ${NONCE}` });
  const step = { sources: [server.source('file')], network: 'default', build: [`wget -q ${server.url}/attempt`] };
  const { error } = await failure(tree({ 'a/pkg.yaml': recipe('a', [step]) }), 'a');
  assert.match(error, />>> +- wget/);
  assert.deepEqual(
    server.requests.map(({ path }) => path),
    ['/file', '/attempt'],
  );
});

/** Fills a file up to nearly the limit on its size, in a way that costs few YAML tokens. */
const padded = (value) => contentOf(value) + `# ${'é~'.repeat(1_000)}\n`.repeat(1_300);

test('the longest instruction of the longest recipe fails with its cause, after a mirror was needed', async () => {
  const server = await serve({ file: `long ${NONCE}` });
  const sources = [server.source('file', { url: `${server.url}/gone`, mirrors: [`${server.url}/file`] })];
  const root = tree({
    'pipelines/outer.yaml': padded({ steps: [{ uses: 'inner' }] }),
    'pipelines/inner.yaml': padded({ steps: [{ build: [`exit 7 # ${'é'.repeat(60_000)}`] }] }),
    'a/pkg.yaml': padded(recipe('a', [{ sources }, { uses: 'outer' }])),
  });
  const { error } = await failure(root, 'a');
  assert.match(error.slice(-100), /exit code: 7/);
  assertExcerpt(error, 'pipelines/inner.yaml', 3, 'exit 7');
});

test('a wrong checksum in a long recipe is reported at its line', async () => {
  const source = (await serve({ file: `long sums ${NONCE}` })).source('file', { sha512: checksums(NONCE).sha512 });
  const text = contentOf(recipe('a', [{ sources: [source] }])) + '# a long comment\n'.repeat(10_000);
  assert.match((await failure(tree({ 'a/pkg.yaml': text }), 'a')).error, /a\/pkg.yaml:\d+:\d+: sha512 mismatch/);
});
