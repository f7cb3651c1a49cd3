import assert from 'node:assert/strict';
import { test } from 'node:test';
import { normalizeReference } from '../../../recipes/format/image-reference';
import { findPlatform } from '../../../recipes/format/platform';
import { checksums, lines } from '../../support/files';
import { faults, llbBytes, plan, warnings } from '../../support/memory';

const head = ['name: a', 'variant: scratch'];
const a = (...rest) => ({ 'a/pkg.yaml': lines(...head, ...rest) });
const recipeOf = async (files) => (await plan(files)).targets[0].recipe;

test('a scalar is its text, and null is empty', async () => {
  const {
    targets: [root],
  } = await plan({
    ...a(),
    'vars.yaml': lines('A: 1.10', 'B: 010', 'C: true', 'D: 2026-03-19', 'E:', 'F: ~', 'G: "~"', 'H: 0x1F'),
  });
  assert.deepEqual(
    [...'ABCDEFGH'].map((name) => root.variables.get(name)),
    ['1.10', '010', 'true', '2026-03-19', '', '', '~', '0x1F'],
  );
});

test('anchors and merges work, null items are dropped, and only the first document counts', async () => {
  const { steps } = await recipeOf(
    a(
      'steps:',
      '  - &first {network: host, build: [one, ~, two]}',
      '  -',
      '  - <<: *first',
      '    network: default',
      'finalize: [{}]',
      '---',
      '[broken',
    ),
  );
  assert.deepEqual(
    steps.map(({ network, build }) => [network, ...build.map(({ value }) => value)]),
    [
      ['host', 'one', 'two'],
      ['default', 'one', 'two'],
    ],
  );
});

test('actions in YAML comments are live, and an undefined variable still loads', async () => {
  assert.equal(
    (await recipeOf(a('# {{ $x := "/bin/live" }}', 'shell: {{ $x }}{{ .UNSET }}'))).shell.value,
    '/bin/live<no value>',
  );
});

const source = (fields) =>
  a(
    `steps: [{sources: [${JSON.stringify({ url: 'https://example.org/x', destination: 'x', ...checksums(''), ...fields })}]}]`,
    'finalize: [{}]',
  );

const FAULTS = [
  [a('name: b'), /^a\/pkg.yaml:3:1: YAML: duplicate key "name", first given on line 1$/],
  [
    { 'a/pkg.yaml': lines(...head), 'b/pkg.yaml': 'nmae: b\n' },
    /^b\/pkg.yaml:1:1: a package needs "name"; it has "nmae"; did you mean "name"\?$/,
  ],
  [
    { 'a/pkg.yaml': 'name: a\nvariant: scrach\n' },
    /:2:10: variant: expected alpine, scratch, apk or deb, found "scrach"; did you mean "scratch"/,
  ],
  [a('steps: [{build: [x]}]'), /:3:1: a package with "steps" needs "finalize"/],
  [
    a('steps:', '  - build:', '      - echo a: b', 'finalize: [{}]'),
    /:5:9: build: expected text, found a mapping; put quotes/,
  ],
  [a('install: make'), /:3:10: install: expected a list, found "make"/],
  [a('dependencies: [{stage: x, image: y}]'), /cannot have both "stage" and "image"/],
  [a('dependencies: [{images: y}]'), /a dependency needs one of .*; did you mean "image"/],
  [a('dependencies: [{image: y, runtime: maybe}]'), /runtime: expected true or false/],
  [
    a('dependencies: [{image: "{{ .UNSET }}/y"}]'),
    /:3:24: "<no value>\/y" is not an image reference: a variable in it is not defined/,
  ],
  [
    a('dependencies: [{image: y, platform: linux/amd46}]'),
    /unsupported platform "linux\/amd46"; did you mean "linux\/amd64"/,
  ],
  [a('dependencies: [{stage: a}]'), /dependency cycle: a -> a$/],
  [a('shell:\u00a0sh', 'install: []'), /:3:1: YAML: .*no-break space/],
  [a('shell: *none'), /:3:8: YAML: no anchor "none"/],
  [source({ sha256: 'abc' }), /sha256: expected 64 hexadecimal digits, found 3 characters/],
  [source({ sha512: 'g'.repeat(128) }), /sha512: expected 128 hexadecimal digits/],
  [source({ sha512: undefined }), /a source needs "sha512"$/],
  [source({ url: 'local://context' }), /is not an HTTP or HTTPS address/],
  [source({ destination: undefined, url: 'https://example.org/' }), /needs a "destination"/],
  [source({ url: 'https://example.org/$PKG_VERSION' }), /\$PKG_VERSION needs the package to have a "version"/],
  [source({ strip: 1 }), /"strip" needs "extract: true"/],
  [source({ mirrors: ['ftp://x'] }), /"ftp:\/\/x" is not an HTTP/],
  [
    a('steps: [{sources: [{git: "https://example.org/x", commit: abc123}]}]', 'finalize: [{}]'),
    /commit: expected 40 or 64 hexadecimal digits/,
  ],
  [a('steps: [{sources: [{git: "https://example.org/x"}]}]', 'finalize: [{}]'), /a source needs "commit"/],
  [a('steps: [{workdir: ../..}]', 'finalize: [{}]'), /workdir "..\/.." leaves/],
  [a('steps: [{uses: patch, build: [x]}]', 'finalize: [{}]'), /a step with "uses" cannot have "build"/],
  [a('steps: [{with: {a: b}}]', 'finalize: [{}]'), /"with" needs "uses"/],
  [a('steps: [{caches: [crago]}]', 'finalize: [{}]'), /did you mean "cargo"/],
  [a('steps:', '- if: ! (ARCH == "x")', 'finalize: [{}]'), /put the condition in quotes/],
  [a('steps:', '- if:', 'finalize: [{}]'), /if: expected a variable or a quoted string, found the end/],
  [a('dependencies: [{image: x, version: "1"}]'), /only a "stage" has a version/],
  [a('release: -1'), /release: expected a whole number/],
  [source({ destination: 'x/../../y' }), /leaves the working directory/],
];

for (const [files, expected] of FAULTS) {
  test(`refuses ${expected.source}`, async () => {
    const found = await faults(files);
    assert.equal(found.length, 1, found.join('\n'));
    assert.match(found[0], expected);
  });
}

test('all faults come in one run, and a broken file has no echoes', async () => {
  const found = await faults({
    ...a('dependencies: [{stage: broken}, {stage: absent}]', 'variant2: x', 'install: 1'),
    'broken/pkg.yaml': 'name: broken\n{{ end }}\n',
    'c/vars.yaml': 'SUM: [\n',
    'c/pkg.yaml': lines('name: c', 'variant: {{ .SUM }}', 'shell: []'),
  });
  assert.deepEqual(
    found.map((fault) => fault.split(':').slice(0, 2).join(':')),
    ['a/pkg.yaml:5', 'broken/pkg.yaml:2', 'c/vars.yaml:1', 'c/pkg.yaml:3', 'a/pkg.yaml:3'],
  );
});

test('warnings cover what the target uses, and nothing else', async () => {
  const files = {
    Pkgfile: 'format: v1alpha2\nlables: {}\n',
    'a/vars.yaml': 'UNUSED: "{{ .NOTHING }}"\nUSED: x{{ .NOTHING }}\n',
    'a/pkg.yaml': lines('name: a', '# {{ .COMMENTED }}', 'shel: sh', 'install:', '  - |', '    one', '    {{ .USED }}'),
    'a/x.tmpl': 'é\n{{ .MISSING }} and a literal <no value>\n',
    'b/pkg.yaml': 'name: b\nother: "{{ .X }}"\n',
  };
  assert.deepEqual(await warnings(files), [
    'Pkgfile:2:1: warning: unknown key "lables" in the Pkgfile; did you mean "labels"?',
    'a/pkg.yaml:3:1: warning: unknown key "shel" in a package; did you mean "shell"?',
    'a/pkg.yaml:7:5: warning: {{ .USED }} prints <no value>: a variable is not defined',
    'a/pkg.yaml:1:7: warning: no "variant" is given, so it is alpine; say alpine or scratch',
    'a/x.tmpl:2:1: warning: {{ .MISSING }} prints <no value>: a variable is not defined',
  ]);
});

test('a dependency counts once for each source, destination and platform', async () => {
  const entries = [
    '{image: x}',
    '{image: x, to: /, from: .}',
    '{image: x, from: /usr}',
    '{image: x, platform: arm64}',
    '{image: x, platform: amd64}',
  ];
  const { stages } = await plan(a(`dependencies: [${entries.join(', ')}]`));
  assert.deepEqual(
    stages[0].inputs.map(({ from, platform }) => `${from} ${platform.id}`),
    ['/ linux/amd64', '/usr linux/amd64', '/ linux/arm64'],
  );
});

test('the same tree gives the same bytes, in whatever order its files and keys come', async () => {
  const withEnv = (env) => a('dependencies: [{stage: b}]', `steps: [{env: ${env}, build: [x]}]`, 'finalize: [{}]');
  const others = { 'b/pkg.yaml': 'name: b\nfinalize: [{}]\n', 'b/2.tmpl': '2', 'b/1.tmpl': '1' };
  const first = await llbBytes({ ...withEnv('{A: 1, B: 2}'), ...others });
  assert.deepEqual(
    await llbBytes({ ...Object.fromEntries(Object.entries(others).reverse()), ...withEnv('{A: 1, B: 2}') }),
    first,
  );
  assert.notDeepEqual(await llbBytes({ ...withEnv('{A: 1, B: 3}'), ...others }), first);
});

test("platforms take Docker's spellings", () => {
  const spellings = {
    'Linux/X86_64': 'amd64',
    aarch64: 'arm64',
    'linux/arm64/8': 'arm64',
    'linux/arm': 'arm/v7',
    armel: 'arm/v6',
    'linux/i386': '386',
    'linux/amd64/v1': 'amd64',
    'linux/amd64/v3': 'amd64/v3',
  };
  for (const [spelling, name] of Object.entries(spellings)) assert.equal(findPlatform(spelling).id, `linux/${name}`);
  assert.equal(findPlatform('darwin/arm64'), undefined);
});

test('image references are completed as Docker does', () => {
  const digest = `@sha256:${'0'.repeat(64)}`;
  const cases = {
    alpine: 'docker.io/library/alpine:latest',
    'a/b:1': 'docker.io/a/b:1',
    'localhost:5000/a': 'localhost:5000/a:latest',
    [`x.example/a${digest}`]: `x.example/a${digest}`,
    'a/B': undefined,
    'a:': undefined,
  };
  for (const [written, expected] of Object.entries(cases)) assert.equal(normalizeReference(written), expected);
});

test('a public key that apko would not take, and a user agent that is no header, are reported at their lines', async () => {
  const Pkgfile = 'format: v1alpha2\napk: {publicKey: keys/mine.pem}\n';
  assert.match(
    (await warnings({ Pkgfile, 'a/pkg.yaml': 'name: a\nvariant: scratch\n' })).join(),
    /^Pkgfile:2:18: warning: apko .*\.rsa\.pub/,
  );
  const source = {
    url: 'https://example.org/x',
    sha256: 'a'.repeat(64),
    sha512: 'a'.repeat(128),
    userAgent: 'a\nCookie: b',
  };
  const recipe = { name: 'a', variant: 'scratch', steps: [{ sources: [source] }], finalize: [{}] };
  assert.match((await faults({ 'a/pkg.yaml': recipe })).join(), /^a\/pkg.yaml:8:20: userAgent: expected one line/);
});

test('a file that seems meant as a pipeline is named when the built-in runs in its place', async () => {
  const files = {
    'a/pkg.yaml': 'name: a\nvariant: scratch\nsteps: [{uses: patch}]\nfinalize: [{}]\n',
    'pipelines/patch.yml': '',
  };
  assert.match(
    (await warnings(files)).join(),
    /^a\/pkg.yaml:3:16: warning: the built-in pipeline runs, because pipelines\/patch.yml is not read/,
  );
  assert.deepEqual(
    await warnings({ 'a/pkg.yaml': 'name: a\nvariant: scratch\n', 'pipelines/ci.yaml': Buffer.from([0xe9]) }),
    [],
  );
});
