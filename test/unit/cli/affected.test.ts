import assert from 'node:assert/strict';
import { chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { bare, commitAll, git, pkgsmith, tryPkgsmith } from '../../support/cli';
import { checksums, contentOf, folder, write } from '../../support/files';

const lib = (step = {}) => bare('lib', { steps: [{ build: ['make {{ .FLAG }}'], ...step }] });
const FILES = {
  Pkgfile: 'format: v1alpha2\n',
  '.dockerignore': '**/*.log\n',
  'vars.yaml': 'FLAG: one\nUNUSED: one\n',
  'lib/pkg.yaml': lib(),
  'lib/fix.patch': 'one',
  'app/pkg.yaml': bare('app', { dependencies: [{ stage: 'lib' }] }),
  'other/pkg.yaml': bare('other'),
};

async function repository() {
  const top = folder(Object.fromEntries(Object.entries(FILES).map(([path, content]) => [`tree/${path}`, content])));
  await commitAll(top);
  return join(top, 'tree');
}

const CHANGES = {
  'a comment': [{ 'lib/pkg.yaml': `# note\n${contentOf(lib())}` }, []],
  'an unused variable': [{ 'vars.yaml': 'FLAG: one\nUNUSED: two\n' }, []],
  'an ignored file': [{ 'lib/build.log': '' }, []],
  'a used variable': [{ 'vars.yaml': 'FLAG: two\n' }, ['app', 'lib']],
  'a variable on one platform': [
    { 'vars.yaml': 'FLAG: {{ if eq .ARCH "aarch64" }}two{{ else }}one{{ end }}\n' },
    ['app', 'lib'],
  ],
  "a package's file": [{ 'lib/fix.patch': 'two' }, ['app', 'lib']],
  'a test': [{ 'lib/pkg.yaml': lib({ test: ['make check'] }) }, ['lib']],
  'a new package': [{ 'new/pkg.yaml': bare('new') }, ['new']],
  'a label': [{ Pkgfile: 'format: v1alpha2\nlabels: {a: b}\n' }, ['app', 'lib', 'other']],
};

for (const [name, [files, expected]] of Object.entries(CHANGES)) {
  test(`${name} affects ${expected.join(', ') || 'nothing'}`, async () => {
    const root = write(await repository(), files);
    assert.deepEqual(JSON.parse((await pkgsmith(root, ['affected', '--since', 'HEAD', '--json'])).stdout), expected);
  });
}

test('an executable bit counts, and the repository is left as it was', async () => {
  const root = await repository();
  chmodSync(join(root, 'lib/fix.patch'), 0o755);
  assert.equal((await pkgsmith(root, ['affected', '--since', 'main'])).stdout, 'app\nlib\n');
  assert.equal((await git(root, 'status', '--short')).stdout, ' M lib/fix.patch\n');
});

test('an unknown revision is an error', async () => {
  const { code, stderr } = await tryPkgsmith(await repository(), ['affected', '--since', 'nope']);
  assert.deepEqual([code, stderr], [1, 'git does not know "nope"\n']);
});

test('an edit to one of three unrelated packages with sources affects that one', async () => {
  const fetching = (name, content) => ({
    [`${name}/pkg.yaml`]: bare(name, {
      steps: [{ sources: [{ url: `https://example.org/${name}`, ...checksums(content) }] }],
    }),
  });
  const root = folder({ Pkgfile: FILES.Pkgfile, ...fetching('a', '1'), ...fetching('b', '2'), ...fetching('c', '3') });
  await commitAll(root);
  assert.equal((await pkgsmith(write(root, fetching('a', '4')), ['affected', '--since', 'HEAD'])).stdout, 'a\n');
});

test('in a lock for two architectures, a new image digest for either of them affects the package', async () => {
  const lock = (digests) => {
    const section = (digit) => ({
      images: { 'docker.io/library/base:1': `sha256:${digit.repeat(64)}` },
      packages: {},
      roots: {},
    });
    const architectures = { aarch64: section(digests[0]), x86_64: section(digests[1]) };
    return { 'Pkgfile.lock': JSON.stringify({ version: 1, architectures }) };
  };
  const root = folder({ ...FILES, 'a/pkg.yaml': bare('a', { dependencies: [{ image: 'base:1' }] }), ...lock('ab') });
  await commitAll(root);
  for (const digests of ['cb', 'ac'])
    assert.equal((await pkgsmith(write(root, lock(digests)), ['affected', '--since', 'HEAD'])).stdout, 'a\n');
});

const melange = (name, script, { runtime = [], packages = [] } = {}) => ({
  [`${name}.yaml`]: {
    package: { name, version: '1', epoch: 0, dependencies: { runtime } },
    environment: { contents: { packages } },
    pipeline: [{ runs: script }],
  },
});
const MELANGE_PKGFILE = { Pkgfile: 'format: v1alpha2\nmelange: {}\n' };

test('why names a runtime dependency for the targets that have it', async () => {
  const root = folder({
    ...MELANGE_PKGFILE,
    ...melange('app', 'make', { runtime: ['lib'] }),
    ...melange('lib', 'one'),
  });
  await commitAll(root);
  write(root, melange('lib', 'two'));
  for (const target of ['app/runtime', 'app/test', 'app/sbom'])
    assert.match((await pkgsmith(root, ['why', '--since', 'HEAD', '-t', target])).stdout, /^lib.yaml:.*"two".* is new/);
});

async function whyAfter(before, after, target) {
  const root = folder(before);
  await commitAll(root);
  return (await pkgsmith(write(root, after), ['why', '--since', 'HEAD', '-t', target])).stdout;
}

test('why names a new epoch and another built-in split in the words of the melange file', async () => {
  const app = (epoch, uses) => ({
    'app.yaml': {
      package: { name: 'app', version: '1', epoch },
      pipeline: [{ runs: 'make' }],
      subpackages: [{ name: 'app-more', pipeline: [{ uses }] }],
    },
  });
  const before = { ...MELANGE_PKGFILE, ...app(0, 'split/dev') };
  const afterEpoch = await whyAfter(before, app(1, 'split/dev'), 'app/apk');
  assert.match(afterEpoch, /^app.yaml:3:\d+: its version was 1-r0 and is 1-r1, /);
  assert.doesNotMatch(afterEpoch, /finalize/);
  assert.match(await whyAfter(before, app(0, 'split/static'), 'app/apk'), /^app.yaml:10:\d+: a built-in split is new/);
});

test('why points at the version that sets PKG_VERSION, and reports a step once for all platforms', async () => {
  const a = (version, path) => ({
    'a/pkg.yaml': bare('a', { version, steps: [{ build: ['make'] }], subpackages: [{ name: 'b', paths: [path] }] }),
  });
  const before = { Pkgfile: FILES.Pkgfile, ...a('1', 'usr') };
  assert.match(await whyAfter(before, a('2', 'usr'), 'a'), /^a\/pkg.yaml:\d+:\d+: the variable PKG_VERSION was "1"/);
  assert.deepEqual((await whyAfter(before, a('1', 'opt'), 'a/apk')).match(/\[.*split\]/g), ['[a split]']);
});

test('only the steps of edited files are compiled, even if the edit reaches others', async () => {
  const faulty = 'echo ${{no.such-name}}';
  const others = { ...melange('app', faulty, { packages: ['lib'] }), ...melange('far', faulty) };
  const root = folder({ ...MELANGE_PKGFILE, ...others, ...melange('lib', 'one') });
  await commitAll(root);
  assert.equal(
    (await pkgsmith(write(root, melange('lib', 'two')), ['affected', '--since', 'HEAD'])).stdout,
    'app\nlib\n',
  );
  const { stderr } = await tryPkgsmith(write(root, melange('far', 'ls ${{no.such-name}}')), [
    'affected',
    '--since',
    'HEAD',
  ]);
  assert.match(stderr, /^far.yaml:\d+:\d+: unknown name "no.such-name"/);
});

const affectedBy = async (root, files) =>
  JSON.parse((await pkgsmith(write(root, files), ['affected', '--since', 'HEAD', '--json'])).stdout);

test('why names the packages that an edit to another file brings into a root, or takes out', async () => {
  const root = folder({
    ...MELANGE_PKGFILE,
    ...melange('app', 'make', { packages: ['lib'] }),
    ...melange('lib', 'make', { runtime: ['old'] }),
    ...melange('old', 'make'),
    ...melange('new', 'make'),
  });
  await commitAll(root);
  write(root, melange('lib', 'make', { runtime: ['new'] }));
  assert.match(
    (await pkgsmith(root, ['why', '--since', 'HEAD', '-t', 'app'])).stdout,
    /^app.yaml:2:9: its root now takes new and no longer takes old from the tree\n/,
  );
});

test('deleting a file of a cycle leaves alone a build that took its package from the repositories', async () => {
  const cycle = { ...melange('a', 'make', { packages: ['b'] }), ...melange('b', 'make', { packages: ['a'] }) };
  const root = folder({ ...MELANGE_PKGFILE, ...cycle, ...melange('user', 'make', { packages: ['b'] }) });
  await commitAll(root);
  rmSync(join(root, 'b.yaml'));
  assert.deepEqual(await affectedBy(root, {}), ['user']);
});

test('a need that only one platform has is followed on that platform', async () => {
  const step = { if: '${{build.arch}} == "aarch64"', needs: { packages: ['lib'] }, runs: 'make' };
  const app = { package: { name: 'app', version: '1', epoch: 0 }, pipeline: [{ runs: 'make' }, step] };
  const root = folder({ ...MELANGE_PKGFILE, 'app.yaml': app, ...melange('lib', 'one') });
  await commitAll(root);
  assert.deepEqual(await affectedBy(root, melange('lib', 'two')), ['app', 'lib']);
  const { stdout } = await pkgsmith(root, ['affected', '--since', 'HEAD', '--target-platform', 'linux/amd64']);
  assert.equal(stdout, 'lib\n');
});

test('of two files with one subpackage, only an edit to the newer affects that name and its users', async () => {
  const server = (version, script) => ({
    [`server-${version}.yaml`]: {
      package: { name: `server-${version}`, version, epoch: 0 },
      pipeline: [{ runs: script }],
      subpackages: [{ name: 'client' }],
    },
  });
  const files = { ...server('1', 'one'), ...server('2', 'one'), ...melange('user', 'make', { packages: ['client'] }) };
  const root = folder({ ...MELANGE_PKGFILE, ...files });
  await commitAll(root);
  assert.deepEqual(await affectedBy(root, server('1', 'two')), ['server-1']);
  assert.deepEqual(await affectedBy(root, { ...files, ...server('2', 'two') }), ['client', 'server-2', 'user']);
});

test('in a cross build, a package that is newly needed for the build platform is not called new', async () => {
  const root = folder({ ...FILES, 'tool/pkg.yaml': bare('tool') });
  await commitAll(root);
  write(root, { 'other/pkg.yaml': bare('other', { dependencies: [{ stage: 'tool' }] }) });
  const cross = ['--build-platform=linux/amd64', '--target-platform=linux/arm64'];
  const { stdout } = await pkgsmith(root, ['why', '--since', 'HEAD', '-t', 'other', ...cross]);
  assert.match(stdout, /^other\/pkg.yaml:\S+ the dependency tool is new\n {2}other\n$/);
});
