import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import Ajv from 'ajv';
import { parse } from 'yaml';
import { CHECKOUT } from '../../sandbox/host';
import { bare, pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { checksums, filesIn, lines, temporary } from '../../support/files';

const ODD = 'a"b\\ <i>&amp;]';
const root = plainTree({
  Pkgfile: lines('format: v1alpha2', 'vars: {TOP: "é<"}'),
  'app/pkg.yaml': bare('app', {
    variant: 'alpine',
    install: ['m4'],
    dependencies: [{ stage: 'lib', runtime: true }, { stage: 'hidden' }, { image: 'x/y:1@sha256:00' }],
  }),
  'lib/pkg.yaml': bare('lib', { steps: [{ env: {}, network: 'host', build: ['make'] }] }),
  'lib/vars.yaml': 'VERSION: "{{ .ARCH }}-{{ .BUILD_ARG_TAG }}"\n',
  'lib/meta.yaml.tmpl': 'size: {a: 3}\nversion: {{ .VERSION }}\n',
  'hidden/pkg.yaml': bare('hidden'),
  'hidden/vars.yaml': 'GRAPH_IGNORE: true\n',
  'odd/pkg.yaml': bare(ODD),
});

test('every command has help with examples', async () => {
  const commands = [
    'validate',
    'graph',
    'llb',
    'eval',
    'dump',
    'sbom',
    'update',
    'affected',
    'init',
    'schema',
    'pipelines',
  ];
  const { stdout } = await pkgsmith(root, ['--help']);
  for (const name of commands) {
    assert.match(stdout, new RegExp(`^  ${name} `, 'm'));
    assert.match((await pkgsmith(root, [name, '--help'])).stdout, new RegExp(`Examples:\n  .*pkgsmith ${name}`));
  }
  assert.match((await pkgsmith(root, ['version'])).stdout, /^pkgsmith version v\d+\.\d+\.\d+\n$/);
});

test("eval takes bldr's flags, in any order", async () => {
  const template = '{{ .VERSION }} {{ .BUILD }} {{ .BUILD_ARG_LIST }} {{ .TOP | upper }}';
  const args = [
    'eval',
    '-t=lib',
    '--build-arg',
    'TAG=v1,LIST=a,b',
    '--target-platform=linux/arm64',
    '--build-platform',
    'linux/amd64',
    template,
    `--root=${root}`,
    '--debug',
  ];
  const { stdout, stderr } = await pkgsmith('/', args);
  assert.equal(stdout, 'aarch64-v1 x86_64-linux-musl a,b É<');
  assert.match(stderr, /^debug: read /);
});

test('a fault exits 1 with its place on stderr, and nothing on stdout', async () => {
  const broken = plainTree({ 'a/pkg.yaml': lines('name: a', 'variant: x') });
  for (const args of [['graph'], ['dump'], ['llb', '-t', 'a'], ['eval', '-t', 'a', 'x'], ['sbom', '-t', 'a']]) {
    const { code, stdout, stderr } = await tryPkgsmith(broken, args);
    assert.deepEqual(
      [code, stdout, stderr],
      [1, '', 'a/pkg.yaml:2:10: variant: expected alpine, scratch, apk or deb, found "x"\n'],
    );
  }
  assert.match((await tryPkgsmith(root, ['eval', '-t', 'lib', '{{ 1 | 2 }}'])).stderr, /^TEMPLATE:1:8: /);
  assert.match((await tryPkgsmith(temporary(), ['graph'])).stderr, /has no Pkgfile and no pkg\.yaml/);
});

test("graph has the manual's shapes and colours", async () => {
  assert.equal(
    (await pkgsmith(root, ['graph', '-t', 'app'])).stdout,
    lines(
      'digraph {',
      '  n1[label="app"];',
      '  n2[label="lib"];',
      '  n3[label="x/y:1",shape="box",style="filled",fillcolor="lemonchiffon"];',
      '  n4[label="alpine",shape="box",style="filled",fillcolor="aquamarine"];',
      '  n5[label="Alpine: m4",shape="box",style="filled",fillcolor="aquamarine"];',
      '  n2->n1[color="forestgreen",style="bold"];',
      ...[3, 4, 5].map((id) => `  n${id}->n1;`),
      '}',
    ),
  );
});

test('graph draws SVG without Graphviz, and Mermaid; a name stays text in both', async () => {
  const svg = (await pkgsmith(root, ['graph', '--format', 'svg'], { env: { PATH: '' } })).stdout;
  assert.ok(svg.includes('>a&quot;b\\ &lt;i&gt;&amp;amp;]</text>'), svg);
  assert.match(svg, /fill="lemonchiffon"/);
  const mermaid = (await pkgsmith(root, ['graph', '--format', 'mermaid'])).stdout;
  assert.ok(mermaid.startsWith('flowchart TD\n  n1(["a#34;b#92; #60;i#62;#38;amp#59;#93;"])\n'), mermaid);
  assert.match(mermaid, /n3 ==> n2\n[^]*linkStyle 0 stroke:forestgreen/);
});

test("dump has bldr's fields, with null for what was left out", async () => {
  const { stdout } = await pkgsmith(root, ['dump', '--target-platform=amd64', '--build-arg=TAG=1']);
  assert.ok(stdout.includes('"TOP": "é\\u003c"'));
  const all = JSON.parse(stdout);
  assert.deepEqual(
    all.map(({ Name }) => Name),
    [ODD, 'app', 'hidden', 'lib'],
  );
  const { Context, ...lib } = all[3].Pkg;
  assert.equal(Context.VERSION, 'x86_64-1');
  const SBOM = { OutputPath: '', Name: '', Version: '', CPEs: null, PURL: '', Licenses: null };
  assert.deepEqual(lib, {
    TemplatedFiles: [{ Path: 'meta.yaml', Content: btoa('size: {a: 3}\nversion: x86_64-1\n') }],
    Name: 'lib',
    Shell: '/bin/sh',
    BaseDir: 'lib',
    FileName: 'lib/pkg.yaml',
    BuildPlatform: '',
    Install: null,
    Dependencies: null,
    Steps: [
      {
        Env: {},
        CachePaths: null,
        TmpDir: '',
        Sources: null,
        Prepare: null,
        Build: ['make'],
        Install: null,
        Test: null,
        SBOM,
        Network: 2,
      },
    ],
    Finalize: [{ From: '/pkg', To: '' }],
    Variant: 2,
  });
  assert.deepEqual(all[1].Dependencies[0], {
    Node: null,
    Image: '',
    Stage: 'lib',
    From: '',
    To: '',
    Platform: '',
    Runtime: true,
  });
  assert.equal(JSON.parse((await pkgsmith(root, ['dump', '-t', 'app'])).stdout)[0].Dependencies[0].Node.Name, 'lib');
});

test('dump --template has mustFromYAML', async () => {
  const template =
    '{{ range . }}{{ $variant := .Pkg.Variant }}{{ range .Pkg.TemplatedFiles }}{{ $variant }} {{ (.Content | toString | mustFromYAML).size.a | add1 }}{{ end }}{{ end }}';
  assert.equal(
    (await pkgsmith(root, ['dump', '--template', join(plainTree({ template }), 'template')])).stdout,
    'scratch 4',
  );
});

test('llb gives the same bytes for another copy of the tree, and other bytes for other files', async () => {
  const files = { 'a/pkg.yaml': bare('a'), 'a/file': 'one' };
  const llb = async (tree, ...flags) => pkgsmith(plainTree(tree), ['llb', '-t', 'a', ...flags]);
  const { bytes } = await llb(files);
  assert.deepEqual((await llb(files)).bytes, bytes);
  assert.notDeepEqual((await llb({ ...files, 'a/file': 'two' })).bytes, bytes);
  assert.equal(JSON.parse((await llb(files, '--json')).stdout)[0].op.source.identifier, 'local://context');
});

test('llb says so when it needs the pkgsmith image and none is named', async () => {
  const tree = plainTree({
    'a/pkg.yaml': bare('a', {
      steps: [{ sources: [{ url: 'http://127.0.0.1/x', destination: 'x', ...checksums('') }] }],
    }),
  });
  assert.match((await tryPkgsmith(tree, ['llb', '-t', 'a'])).stderr, /BUILDKIT_SYNTAX=IMAGE/);
  assert.match(
    (await pkgsmith(tree, ['llb', '-t', 'a', '--json', '--build-arg=BUILDKIT_SYNTAX=own:1'])).stdout,
    /docker.io\/library\/own:1/,
  );
});

test('init writes a valid tree, and overwrites nothing', async () => {
  const fresh = temporary();
  await pkgsmith(fresh, ['init']);
  await pkgsmith(fresh, ['validate', '--strict']);
  const taken = plainTree({});
  assert.match((await tryPkgsmith(taken, ['init'])).stderr, /nothing was written, because these exist: Pkgfile/);
  assert.deepEqual(Object.keys(filesIn(taken)), ['Pkgfile']);
});

test('the schemas and the docs describe every key; the schemas accept the examples and reject faults', async () => {
  const validators = {};
  const manual = Object.values(filesIn(join(CHECKOUT, 'docs'))).join();
  for (const name of ['pkg.yaml', 'Pkgfile', 'vars.yaml', 'pipeline']) {
    const schema = JSON.parse((await pkgsmith(root, ['schema', name])).stdout, (key, value) => {
      if (key === 'properties')
        for (const [property, { description }] of Object.entries(value))
          assert.ok(description && manual.includes(`\`${property}\``), property);
      return value;
    });
    validators[name] = new Ajv({ allowUnionTypes: true, strictTypes: false }).compile(schema);
  }
  for (const [path, text] of Object.entries(filesIn(join(CHECKOUT, 'examples')))) {
    const validate = validators[path.split('/').at(-1)];
    if (validate) assert.ok(validate(parse(text)), `${path}: ${JSON.stringify(validate.errors)}`);
  }
  for (const [path, text] of Object.entries(filesIn(join(CHECKOUT, 'recipes/expand/built-ins'))))
    assert.ok(validators.pipeline(parse(text)), path);
  for (const bad of [
    {},
    { name: 'a', variant: 'debian' },
    { name: 'a', step: [] },
    { name: 'a', steps: [{ sources: [{ url: 'x', sha256: 'short' }] }] },
  ]) {
    assert.equal(validators['pkg.yaml'](bad), false);
  }
});

test('eval and dump render a package with buildPlatform, and its stages, as its build does', async () => {
  const root = plainTree({
    'a/pkg.yaml': bare('a', { buildPlatform: 'linux/riscv64', dependencies: [{ stage: 'tool' }] }),
    'tool/pkg.yaml': bare('tool'),
  });
  const run = async (...args) => (await pkgsmith(root, [...args, '--target-platform=linux/arm64'])).stdout;
  assert.equal(await run('eval', '-t', 'a', '{{ .BUILD }} {{ .ARCH }}'), 'riscv64-linux-musl aarch64');
  const seen = (json) =>
    JSON.parse(json).map(({ Name, Pkg: { Context } }) => `${Name} ${Context.HOST} ${Context.ARCH}`);
  assert.equal(seen(await run('dump'))[0], 'a riscv64-linux-musl aarch64');
  assert.deepEqual(seen(await run('dump', '-t', 'a')), [
    'a riscv64-linux-musl aarch64',
    'tool riscv64-linux-musl riscv64',
  ]);
});
