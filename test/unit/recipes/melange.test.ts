import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import fc from 'fast-check';
import { instructionOf, withoutComments } from '../../../recipes/melange/comments';
import { pkgsmith, tryPkgsmith } from '../../support/cli';
import { folder, lines } from '../../support/files';
import { faults, llbBytes, plan, warnings } from '../../support/memory';

const HEAD = ['package:', '  name: a', '  version: 1.20', '  epoch: 2'];
const treeOf = (more, files = {}) => ({
  Pkgfile: 'format: v1alpha2\nmelange: {}\n',
  'a.yaml': lines(...HEAD, ...more),
  ...files,
});
const scriptsOf = async (...args) =>
  (await plan(treeOf(...args))).targets[0].steps.flatMap(({ build }) => build.map(({ value }) => value));

test('variables, transforms and ranges', async () => {
  const scripts = await scriptsOf([
    'vars: {word: w}',
    'var-transforms:',
    String.raw`  - {from: "${'$'}{{package.version}}", match: '(\d)\.(?P<minor>\d+)', replace: '${'$'}{minor}_$1x$$', to: odd}`,
    'data: [{name: d, items: {b: 2, B: 1, a: 3}}]',
    'pipeline: [{runs: "${{vars.odd}} ${{ vars.word }} ${{package.full-version}} ${{host.triplet.gnu}} ${{targets.package.a-b}}"}]',
    'subpackages: [{range: d, name: "a-${{range.key}}", pipeline: [{runs: "${{range.value}} ${{context.name}}"}]}]',
  ]);
  assert.deepEqual(scripts, [
    '20_$ w 1.20-r2 x86_64-pc-linux-gnu /home/build/melange-out/a-b',
    '1 a-B',
    '3 a-a',
    '2 a-b',
  ]);
});

test('&& and || rank equally', async () => {
  const steps = [
    'pipeline:',
    `  - {runs: skipped, if: '"a" == "a" || "a" == "b" && "a" == "b"'}`,
    `  - {runs: ran, if: '"a" == "a" || ("a" == "b" && "a" == "b")'}`,
  ];
  assert.deepEqual(await scriptsOf(steps), ['ran']);
});

test("an empty input takes its default, and the tree's pipelines come before the built-ins", async () => {
  const files = {
    'pipelines/outer.yaml': {
      inputs: { x: { default: 'outer' } },
      pipeline: [{ uses: 'strip', with: { y: '${{inputs.x}}' } }],
    },
    'pipelines/strip.yaml': {
      inputs: { x: { default: 'inner' }, y: {} },
      pipeline: [{ runs: '${{inputs.x}} ${{inputs.y}}' }],
    },
  };
  assert.deepEqual(
    await scriptsOf(['pipeline: [{uses: outer, with: {x: ""}}, {uses: outer, with: {x: given}}]'], files),
    ['inner outer', 'inner given'],
  );
});

test('faults come at their line, with each use that leads there', async () => {
  const files = { 'pipelines/p.yaml': lines('pipeline:', '  - runs: |', '      true', '      echo ${{inputs.nope}}') };
  const cases = [
    [['pipeline:', '  - uses: p'], /^pipelines\/p.yaml:4:12: unknown name "inputs.nope".*\n {2}see a.yaml:6:11$/],
    [['pipeline:', '  - uses: autoconf/mak'], /^a.yaml:6:11: unknown pipeline .*did you mean "autoconf\/make"/],
    [['pipeline:', '  - uses: strip', '    with: {optz: x}'], /^a.yaml:7:18: "strip" has no input "optz"/],
    [
      ['pipeline:', '  - uses: fetch', '    with: {uri: "https://a/b", expected-sha256: abc}'],
      /^a.yaml:7:\d+: expected-sha256: expected 64/,
    ],
    [['pipelin: []'], /^a.yaml:5:1: unknown key "pipelin"/],
    [['pipeline:', '  - if: a == b'], /^a.yaml:6:9: if: expected text in quotes/],
    [
      ['pipeline:', '  - assertions: {required-steps: 2}', '    pipeline: [{runs: a}]'],
      /^a.yaml:6:\d+: 2 of these steps must run, and 1 would/,
    ],
    [['subpackages: [{name: b, range: none}]'], /^a.yaml:5:\d+: no data is named "none"/],
    [['environment: {include: other.yaml}'], /^a.yaml:5:15: .*cannot honour this key/],
  ];
  for (const [more, expected] of cases) assert.match((await faults(treeOf(more, files))).join('\n'), expected);
});

test('a key without effect says so', async () => {
  assert.match(
    (await warnings(treeOf(['  timeout: 1h']))).join(),
    /^a.yaml:5:3: warning: BuildKit cannot limit the time/,
  );
});

test('a file gives the same graph however an editor saved it', async () => {
  const files = treeOf(['pipeline:', '  - runs: |', '      echo é', '      true']);
  const text = files['a.yaml'];
  for (const saved of [text.replaceAll('\n', '\r\n'), `\ufeff${text}`, Buffer.from(`\ufeff${text}`, 'utf16le')])
    assert.deepEqual(await llbBytes({ ...files, 'a.yaml': saved }), await llbBytes(files));
  assert.match(
    (await faults({ ...files, 'a.yaml': Buffer.from(text, 'latin1') })).join(),
    /^a.yaml:7:\d+: this byte is not UTF-8/,
  );
});

test('a script prints the same without its comments', () => {
  const line = fc.constantFrom(
    '# note',
    '',
    "echo a # it's",
    'echo a#b $# ${#HOME}',
    'echo "x\n# quoted\n\ny"',
    "echo '#'",
    'cat <<END\n# kept\n\nEND',
    'cat <<-"E" # gone\n\t# kept\n\tE',
    'echo $(echo a # inner\n)',
    'case a in (b) ;; a) echo c # d\n;; esac',
    'echo \\# a',
    'echo ${HOME#/} $((16#f))',
    'echo a \\\n  b',
  );
  const output = (script) => execFileSync('bash', ['-ec', script], { encoding: 'utf8' });
  fc.assert(
    fc.property(fc.array(line, { maxLength: 6 }), (all) => {
      const stripped = withoutComments(lines(...all));
      assert.equal(output(stripped), output(lines(...all)));
      assert.doesNotMatch(stripped, /note|it's|gone|inner/);
      assert.equal(instructionOf(lines(...all), undefined)?.value, stripped.trimEnd() || undefined);
    }),
    { seed: 1, numRuns: 100 },
  );
});

test("compile prints melange's JSON", async () => {
  const root = folder({
    'a.yaml': lines(
      ...HEAD,
      'pipeline:',
      '  - runs: |',
      '      # gone',
      '      if true;   then echo ${{build.arch}}; fi',
      '',
      '      echo  b',
      '  - uses: p',
      '    with: {x: given}',
    ),
    'bad.yaml': lines(...HEAD, 'pipeline:', '  - runs: |', '      true', '      echo "open'),
    'own/p.yaml': {
      needs: { packages: ['make'] },
      inputs: { x: {}, y: { default: 'plain' } },
      pipeline: [{ runs: 'echo ${{inputs.x}}' }],
    },
  });
  const json = JSON.parse((await pkgsmith(root, ['compile', 'a.yaml', '--arch=aarch64', '--pipeline-dir=own'])).stdout);
  assert.deepEqual(json.package, {
    name: 'a',
    version: '1.20',
    epoch: 2,
    commit: 'unknown',
    dependencies: {},
    checks: {},
    cpe: {},
    resources: {},
  });
  assert.deepEqual(json.environment.contents, { packages: ['make'] });
  assert.deepEqual(json.pipeline, [
    { runs: 'if true; then echo aarch64; fi\necho b\n' },
    { uses: 'p', with: { x: 'given' }, pipeline: [{ runs: 'echo given\n' }] },
  ]);
  assert.match(
    (await tryPkgsmith(root, ['compile', 'bad.yaml'])).stderr,
    /^bad.yaml:8:\d+: the shell cannot read this/,
  );
});

test('the commands take melange files', async () => {
  const root = folder(treeOf(['environment: {contents: {packages: [zlib]}}', 'subpackages: [{name: a-dev}]']));
  assert.match((await pkgsmith(root, ['validate', '--strict'])).stderr, /2 packages, 0 errors/);
  assert.match((await pkgsmith(root, ['graph'])).stdout, /a-dev[^]*->/);
  assert.match((await pkgsmith(root, ['sbom', '-t', 'a-dev'])).stdout, /pkg:apk\/unknown\/a-dev@1.20-r2/);
  assert.match(
    (await pkgsmith(root, ['pipelines', '--melange'])).stdout,
    /^git-checkout \(built in\).*\n {2}repository \(required\)/m,
  );
});

test("a tree's pipeline cannot replace a private part of a built-in, and can still be used itself", async () => {
  const build = ['pipeline:', '  - {uses: go/build, with: {packages: ., output: a}}'];
  const own = { 'pipelines/internal/go.yaml': 'pipeline: [{runs: ours}]' };
  assert.deepEqual(await scriptsOf(build, own), await scriptsOf(build));
  assert.deepEqual(await scriptsOf(['pipeline: [{uses: internal/go}]'], own), ['ours']);
});
