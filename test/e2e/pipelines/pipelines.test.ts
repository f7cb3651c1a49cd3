import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { build, buildx, failure, pkgfile, recipe, tree } from '../../support/build';
import { bare, pkgsmith } from '../../support/cli';
import { contentOf, folder, lines } from '../../support/files';
import { plan } from '../../support/memory';

const PIPELINES = {
  'pipelines/say.yaml': {
    description: 'Say something',
    inputs: { text: { required: true, description: 'What to say' }, file: { default: '{{package.name}}.txt' } },
    needs: { dependencies: [{ stage: 'helper' }] },
    steps: [
      {
        env: { INSIDE: 'yes' },
        install: ['printf %s {{quote inputs.text}} > /out/{{quote inputs.file}}; cp /helper /out'],
      },
    ],
  },
  'pipelines/nested/twice.yaml': {
    inputs: { text: {}, loud: {} },
    steps: [
      { uses: 'say', with: { text: '{{inputs.text}} for {{vars.VENDOR}}' } },
      { if: 'inputs.loud == "yes"', uses: 'say', with: { text: '{{upper inputs.text}}', file: 'loud' } },
    ],
  },
  'pipelines/never.yaml': { needs: { dependencies: [{ stage: 'absent' }] } },
  'helper/pkg.yaml': recipe('helper', ['touch /out/helper']),
};

test('pipelines nest, take inputs that stay text, bring what they need, and keep their env', async () => {
  const text = `it's "$(x)"\n- a: b`;
  const steps = [
    { uses: 'nested/twice', with: { text, loud: 'yes' } },
    { uses: 'never', if: 'false' },
    { build: ['test -z "${INSIDE:-}"'] },
  ];
  const { files } = await build(tree({ ...PIPELINES, 'a/pkg.yaml': recipe('a', steps) }), 'a');
  assert.deepEqual(files, { 'a.txt': `${text} for talos`, loud: text.toUpperCase(), helper: '' });
});

test('pipelines lie beside the Pkgfile, and win over built-in ones', async () => {
  const outside = folder({ Other: pkgfile(), 'pipelines/strip.yaml': { steps: [{ build: ['touch /out/own'] }] } });
  const root = folder({ 'a/pkg.yaml': recipe('a', [{ uses: 'strip' }]) });
  assert.deepEqual((await buildx(root, ['--target=a', '-f', join(outside, 'Other')])).files, { own: '' });
});

test('a failure inside a pipeline shows its line and each uses line', async () => {
  const root = tree({
    'pipelines/inner.yaml': lines('steps:', '  - build:', '      - exit 5'),
    'pipelines/outer.yaml': lines('steps:', '  - uses: inner'),
    'a/pkg.yaml': recipe('a', [{ uses: 'outer' }]),
  });
  const { error } = await failure(root, 'a');
  assert.deepEqual(error.match(/^\S+:\d+$/gm).sort(), [
    'a/pkg.yaml:10',
    'pipelines/inner.yaml:3',
    'pipelines/outer.yaml:2',
  ]);
});

test('every misuse of a pipeline is reported at its line', async () => {
  const root = tree({
    ...PIPELINES,
    'pipelines/loop.yaml': lines('steps: [{uses: loop}]'),
    'pipelines/typo.yaml': lines(
      'inputs: {text: }',
      'steps:',
      '  - build:',
      '    - |',
      '      true',
      '      echo {{inputs.txet}}',
    ),
    'a/pkg.yaml': lines(
      'name: a',
      'variant: scratch',
      'finalize: [{}]',
      'steps:',
      '- uses: autoconf/confgure',
      '- uses: say',
      '  with: {txt: x}',
      '- uses: loop',
      '- uses: typo',
      '- uses: ../a/pkg',
    ),
  });
  const { error } = await failure(root, 'a');
  const expected = [
    /a\/pkg.yaml:5:9: unknown pipeline "autoconf\/confgure"; did you mean "autoconf\/configure"/,
    /a\/pkg.yaml:6:9: the pipeline "say" needs the input "text"/,
    /a\/pkg.yaml:7:15: the pipeline "say" has no input "txt"; did you mean "text"/,
    /pipelines\/loop.yaml:1:16: pipeline cycle: loop -> loop\n +see a\/pkg.yaml:8:9/,
    /pipelines\/typo.yaml:6:1: template: inputs.txet is not defined; did you mean "inputs.text"\?\n +see a\/pkg.yaml:9:9/,
    /a\/pkg.yaml:10:9: unknown pipeline/,
  ];
  for (const pattern of expected) assert.match(error, pattern);
});

test("a built-in's Alpine packages join on that variant only", async () => {
  const installs = async (variant) =>
    (
      await plan({
        'a/pkg.yaml': bare('a', { variant, install: ['patch'], steps: [{ uses: 'patch' }, { uses: 'strip' }] }),
      })
    ).targets[0].install.map(({ value }) => value);
  assert.deepEqual([await installs('alpine'), await installs('scratch')], [['patch', 'binutils'], ['patch']]);
});

test('pkgsmith pipelines lists them with their inputs', async () => {
  const { stdout } = await pkgsmith(tree(PIPELINES), ['pipelines']);
  assert.match(stdout, /^say: Say something\n {2}text \(required\): What to say\n {2}file \(default: /m);
  assert.equal(stdout.match(/^\S+ \(built in\)/gm).length, 20);
});

test('every built-in takes options on several lines, with or without backslashes', async () => {
  const record = `#!/bin/sh\nprintf '[%s]' "$@" >> /out/$STEP\n`;
  const tools = ['make', 'cmake', 'meson', 'cargo', 'go', 'strip', 'patch', 'npm', 'pnpm', 'yarn', 'node', 'python3'];
  const opts = `--one\n--two="a  b" \\\n  --three='c\nd' # why\n\n--four \\\n`;
  const withoutOptions = ['node/install', 'npm/install', 'python/install'];
  const names = (await pkgsmith(tree({}), ['pipelines'])).stdout
    .match(/^\S+(?= \(built in)/gm)
    .filter((name) => !withoutOptions.includes(name));
  const inputs = {
    patch: { patches: 'tool \\\ntool\n' },
    'go/build': { opts: `${opts}\n`, packages: './a\n./b\n', tags: 'x,\ny\n', ldflags: '-s \\\n-w' },
  };
  const steps = [
    {
      env: { PATH: '/tools:/bin:/usr/bin' },
      prepare: [
        `mkdir -p /tools /rootfs; cp /bin/busybox /rootfs; for tool in ${tools.join(' ')} ../tmp/build/configure; do cp /pkg/tool /tools/$tool; chmod +x /tools/$tool; done`,
      ],
    },
    ...names.map((uses) => ({
      uses,
      env: { STEP: uses.replace('/', '-'), STRIP: '/tools/strip' },
      with: inputs[uses] ?? { opts },
    })),
  ];
  const { files } = await build(tree({ 'a/pkg.yaml': recipe('a', steps), 'a/tool': record }), 'a');
  for (const name of names.filter((one) => one !== 'patch'))
    assert.ok(files[name.replace('/', '-')].includes('[--one][--two=a  b][--three=c\nd][--four]'), name);
  assert.match(files['go-build'], /\[-ldflags=-s \n-w\]\[-tags=x,y\].*\[--four\]\[\.\/a\]\[\.\/b\]$/s);
  assert.match(files.strip, /\[--four\]\[\/rootfs\/busybox\]$/);
  assert.equal(files.patch, '[-p1][-i][/pkg/tool]'.repeat(2));
});

test("the tree's pipeline wins over a built-in when the key comes out of a template", async () => {
  const root = tree({
    'pipelines/patch.yaml': { steps: [{ build: ['touch /out/own'] }] },
    'a/pkg.yaml': contentOf(recipe('a', [{ uses: 'patch' }])).replace('uses:', '{{ "USES" | lower }}:'),
  });
  assert.deepEqual((await build(root, 'a')).files, { own: '' });
});
