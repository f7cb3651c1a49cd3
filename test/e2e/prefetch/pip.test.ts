import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FOREIGN, NATIVE } from '../../sandbox/host';
import { pipImages } from '../../sandbox/stand-ins';
import { build, tree } from '../../support/build';
import { hash } from '../../support/files';
import { serveRegistry, testPrefetch, TOKEN, zip } from '../../support/prefetch';

let project;

const { files, options } = testPrefetch('pip', pipImages, async () => {
  const served = {};
  const { url, downloads } = await serveRegistry(served);
  const publish = async (name, version, word, tag = 'py3-none-any') => {
    const [info, file] = [`${name}-${version}.dist-info`, `${name}-${version}-${tag}.whl`];
    served[file] = await zip({
      [`${name}.py`]: `word = "${word}"\n`,
      [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: ${name}\nVersion: ${version}\n`,
      [`${info}/WHEEL`]: `Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: ${tag}\n`,
      [`${info}/RECORD`]: '',
    });
    served[`${name}/`] = `${served[`${name}/`] ?? '<!DOCTYPE html>'}<a href="/${file}">${file}</a>`;
    return `--hash=sha256:${hash('sha256', served[file])}`;
  };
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
    downloads,
    project,
    secret: url.replace('//', `//${TOKEN}@`),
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
