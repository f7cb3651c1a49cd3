import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FOREIGN, NATIVE } from '../../sandbox/host';
import { pipImages } from '../../sandbox/stand-ins';
import { build, failure, tree } from '../../support/build';
import { testPrefetch } from '../../support/prefetch';
import { serveIndex } from '../../support/python-projects';

let project;
let publish;
let publishSources;

const { files, options } = testPrefetch('pip', pipImages, async () => {
  const index = await serveIndex();
  publish = async (...args) => `--hash=sha256:${await index.wheel(...args)}`;
  publishSources = (...args) => `--hash=sha256:${index.sources(...args)}`;
  const ones = [undefined, await publish('one', '1.0.0', 'one 1'), await publish('one', '2.0.0', 'one 2')];
  const twos = [];
  for (const [architecture, machine] of [
    ['amd64', 'x86_64'],
    ['arm64', 'aarch64'],
  ])
    twos.push(
      await publish('two', '1.0.0', architecture === NATIVE ? 'two' : 'foreign', `py3-none-manylinux_2_17_${machine}`),
    );
  project = (n) => ({
    'requirements.txt': `one==${n}.0.0 \\\n    ${ones[n]}\n    # via say\n-r more/base.txt\n`,
    'more/base.txt': `two==1.0.0 ${twos.join(' ')}\n`,
    'pyproject.toml':
      '[project]\nname = "say"\nversion = "1"\nscripts = {say = "say:main"}\n[tool.setuptools]\npy-modules = ["say"]\n',
    'say.py': 'import one, two\ndef main(): print(one.word, two.word)\n',
  });
  return {
    downloads: index.downloads,
    project,
    // The old wheel has a build number, for which pip would prefer it to the new one.
    async republish(word) {
      index.withdraw('one', '2');
      ones[2] = await publish('one', '2.0.0', word, word === 'old' ? '1-py3-none-any' : 'py3-none-any');
    },
    secret: index.secret,
    step: { secrets: [{ id: 'token', env: 'PIP_INDEX_URL' }] },
    steps: [{ uses: 'python/build' }, { uses: 'python/install' }],
    purls: ['pkg:pypi/one@1.0.0', 'pkg:pypi/two@1.0.0'],
    faults: [
      [() => ({ 'requirements.txt': undefined }), /there is no \/tmp\/build\/requirements.txt; make it/],
      [() => ({ 'more/base.txt': '\ntwo==1.0.0\n' }), /more\/base.txt:2: two needs an exact version and a hash/],
      [() => ({ 'more/base.txt': `two==1.0.0 ${ones[1]}\n` }), /does not have the checksum/],
    ],
  };
});

test("a cross build installs its target's wheels", async () => {
  const root = tree(files('a', project(1), { buildPlatform: `linux/${NATIVE}` }));
  const built = await build(root, 'a', options({ opts: { platform: `linux/${FOREIGN}` } }));
  assert.equal(built.files['usr/lib/a/two.py'], 'word = "foreign"\n');
});

test('python/build uses the prefetched build requirements, and ships no wheel without its version', async () => {
  // Like setuptools-scm, this plugin of setuptools gives a project its version. It takes that from a package that it needs.
  const info = 'stamp-1.0.0.dist-info';
  const stamp = await publish('stamp', '1.0.0', '', 'py3-none-any', {
    'stamp.py': 'import number\ndef apply(project): project.metadata.version = number.word\n',
    [`${info}/METADATA`]: 'Metadata-Version: 2.1\nName: stamp\nVersion: 1.0.0\nRequires-Dist: number\n',
    [`${info}/entry_points.txt`]: '[setuptools.finalize_distribution_options]\nstamp = stamp:apply\n',
  });
  const requirements = `stamp==1.0.0 ${stamp}\nnumber==1.0.0 ${await publish('number', '1.0.0', '4.5.6')}\n`;
  const manifest = (name) =>
    `[build-system]\nrequires = ["setuptools", "${name}", "absent; os_name == 'nt'"]\nbuild-backend = "setuptools.build_meta"\n` +
    '[project]\nname = "say"\ndynamic = ["version"]\n';
  const steps = [{ uses: 'python/build' }, { install: ['mkdir -p /rootfs; ls .wheel > /rootfs/wheels'] }];
  const treeOf = (own) => tree(files('a', { 'requirements.txt': requirements, 'say.py': '', ...own }, { steps }));
  for (const own of [
    { 'pyproject.toml': manifest('stamp>=1') },
    { 'setup.py': 'import setuptools\nsetuptools.setup(name="say", setup_requires=["stamp"])\n' },
  ])
    assert.equal((await build(treeOf(own), 'a', options())).files.wheels, 'say-4.5.6-py3-none-any.whl\n');

  const unversioned = await failure(treeOf({ 'pyproject.toml': manifest('other') }), 'a', options());
  assert.match(unversioned.logs, /requirement other is neither prefetched nor in the root[^]*0\.0\.0.* has no version/);
  const configured = `${manifest('setuptools_scm')}[tool.setuptools_scm]\n`;
  const { logs } = await failure(treeOf({ 'pyproject.toml': configured }), 'a', options());
  assert.match(logs, /error: the build requirement setuptools_scm is neither/);
});

test("a source distribution is built later, pip's spellings are read, and a build requirement is not shipped", async () => {
  const [plain, helper] = [publishSources('plain', '1.0.0', 'plain'), await publish('helper', '1.0.0', '')];
  const own = {
    ...project(1),
    'requirements.txt': `--no-binary :none:\n-r base.pip\n-r "a b/c.txt"\nhelper==1.0.0 ${helper}\n`,
    'base.pip': project(1)['requirements.txt'].replace('one==1.0.0', 'one (==1.0.0)'),
    'a b/c.txt': `plain==1.0.0 ${plain}\n`,
    'pyproject.toml': `[build-system]\nrequires = ["helper"]\nbuild-backend = "setuptools.build_meta"\n${project(1)['pyproject.toml']}`,
  };
  const built = await build(tree(files('a', own)), 'a', options());
  assert.deepEqual(
    Object.keys(built.files).filter((path) => /^usr\/lib\/a\/(\w+\.py$|helper)/.test(path)),
    ['one', 'plain', 'say', 'two'].map((name) => `usr/lib/a/${name}.py`),
  );
});
