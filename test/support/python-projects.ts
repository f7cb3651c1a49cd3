// An index of Python packages on loopback, and projects of uv and Poetry for `testPrefetch`.
import { hash } from './files';
import { serveRegistry, tarball, TOKEN, zip } from './registries';

/** `wheel` and `sources` publish a file, and return its SHA-256. */
export async function serveIndex() {
  const served = {};
  const { url, downloads } = await serveRegistry(served);
  const publish = (name, file, bytes) => {
    served[file] = bytes;
    served[`${name}/`] =
      `${served[`${name}/`] ?? '<!DOCTYPE html>'}<a href="/${file}#sha256=${hash('sha256', bytes)}">${file}</a>`;
    return hash('sha256', bytes);
  };
  const wheel = async (name, version, word, tag = 'py3-none-any', more = {}) => {
    const info = `${name}-${version}.dist-info`;
    const files = {
      [`${name}.py`]: `word = "${word}"\n`,
      [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: ${name}\nVersion: ${version}\n`,
      [`${info}/WHEEL`]: `Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: ${tag}\n`,
      [`${info}/RECORD`]: '',
      ...more,
    };
    return publish(name, `${name}-${version}-${tag}.whl`, await zip(files));
  };
  // This setup.py fails wherever it can reach the index, so a build proves that it has run with no network.
  const sources = (name, version, word) => {
    const setup = `import setuptools, socket\nassert socket.socket().connect_ex(("127.0.0.1", ${new URL(url).port}))\nsetuptools.setup(name="${name}", version="${version}", py_modules=["${name}"])\n`;
    return publish(
      name,
      `${name}-${version}.tar.gz`,
      tarball(`${name}-${version}`, { 'setup.py': setup, [`${name}.py`]: `word = "${word}"\n` }),
    );
  };
  const withdraw = (name, version) =>
    (served[`${name}/`] = served[`${name}/`].replace(new RegExp(`<a href="/${name}-${version}.*?</a>`, 'g'), ''));
  return { downloads, wheel, sources, withdraw, secret: url.replace('//', `//${TOKEN}@`) };
}

const LOCKS = {
  uv: (packages) =>
    [
      'version = 1\n[[package]]\nname = "say"\nversion = "1"\nsource = { editable = "." }\ndependencies = [{ name = "one", extra = ["more"] }, { name = "absent", marker = "sys_platform == \'win32\'" }]\n[package.dev-dependencies]\ndev = [{ name = "absent" }]',
      ...packages.map(
        ([name, version, sha256]) =>
          `[[package]]\nname = "${name}"\nversion = "${version}"\nsource = { registry = "https://pypi.org/simple" }\nwheels = [{ hash = "sha256:${sha256}" }]` +
          (name === 'one'
            ? '\n[package.optional-dependencies]\nmore = [{ name = "two", marker = "python_full_version >= \'3.8\'" }]'
            : ''),
      ),
    ].join('\n'),
  poetry: (packages) =>
    packages
      .map(
        ([name, version, sha256]) =>
          `[[package]]\nname = "${name}"\nversion = "${version}"\nfiles = [{ hash = "sha256:${sha256}" }]\n` +
          (name === 'one'
            ? '[package.dependencies]\nTwo = { version = "^1", optional = true, markers = "extra == \\"more\\"" }\nabsent = { version = "*", optional = true }\n[package.extras]\nmore = ["Two (>=1)"]\n'
            : ''),
      )
      .join(''),
};

/** The dependency `two` has only a source distribution. */
export async function pythonProject(tool) {
  const { downloads, wheel, sources, withdraw, secret } = await serveIndex();
  const ones = [undefined, await wheel('one', '1.0.0', 'one 1'), await wheel('one', '2.0.0', 'one 2')];
  const others = [
    ['two', '1.0.0', sources('two', '1.0.0', 'two')],
    ['absent', '1', 'a'.repeat(64)],
  ];
  const edit = (path, from, to) => (all) => ({ [path]: all[path].replace(from, to) });
  return {
    downloads,
    secret,
    project: (n) => ({
      [`${tool}.lock`]: LOCKS[tool]([['one', `${n}.0.0`, ones[n]], ...others]),
      'pyproject.toml': `[project]\nname = "say"\nversion = "1"\ndependencies = ["one[more]>=${n}"]\nscripts = {say = "say:main"}\n[tool.setuptools]\npy-modules = ["say"]\n`,
      'say.py': 'import one, two\ndef main(): print(one.word, two.word)\n',
    }),
    async republish(word) {
      withdraw('one', '2');
      ones[2] = await wheel('one', '2.0.0', word);
    },
    step: { secrets: [{ id: 'token', env: 'PIP_INDEX_URL' }] },
    steps: [{ uses: 'python/build' }, { uses: 'python/install' }],
    purls: ['pkg:pypi/one@1.0.0', 'pkg:pypi/two@1.0.0'],
    faults: [
      [() => ({ [`${tool}.lock`]: undefined }), /there is no \/tmp\/build\/\w+.lock; make it/],
      [edit('pyproject.toml', '>=1', '>=2'), /pyproject.toml asks for one.*>=2, and \S+ has 1.0.0/],
      [edit(`${tool}.lock`, ones[1], 'b'.repeat(64)), /does not have the checksum/],
    ],
  };
}
