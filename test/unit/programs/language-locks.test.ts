// The readers of lock files take users' input. Whatever it is, they give a selection or a fault with advice.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { cargo } from '../../../programs/prefetch/cargo';
import { go } from '../../../programs/prefetch/go';
import { LockFault } from '../../../programs/prefetch/language';
import { npm } from '../../../programs/prefetch/npm';
import { pip } from '../../../programs/prefetch/pip';
import { pnpm } from '../../../programs/prefetch/pnpm';
import { poetry } from '../../../programs/prefetch/poetry';
import { uv } from '../../../programs/prefetch/uv';
import { yarn } from '../../../programs/prefetch/yarn';

const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 1000) };
const [SUM, HEX] = [`h1:${'A'.repeat(43)}=`, 'a'.repeat(64)];
const npmLock = (packages) => JSON.stringify({ packages: { '': { dependencies: { a: '1' } }, ...packages } }, null, 1);
const tarballEntry = (more) => ({ version: '1.0.0', integrity: `sha512-${'A'.repeat(86)}==`, ...more });

const PROJECTS = [
  [
    go,
    {
      'go.mod': 'module m\nrequire (\n a.org/a v1.0.0\n b v1.0.0 // indirect\n)\nreplace b => ./b\n',
      'go.sum': `a.org/a v1.0.0 ${SUM}\n`,
    },
  ],
  [
    cargo,
    {
      'Cargo.toml': '[package]\nname = "m"\n[[bin]]\nname = "b"\npath = "x/b.rs"\n',
      'Cargo.lock': `[[package]]\nname = "a"\nversion = "1.0.0"\nsource = "registry+https://r"\nchecksum = "${HEX}"\n`,
      '.cargo/config.toml': '[source.crates-io]\nreplace-with = "m"\n',
    },
  ],
  [
    npm,
    {
      'package.json': '{"dependencies": {"a": "1"}}',
      'package-lock.json': npmLock({
        'node_modules/a': tarballEntry({ os: ['linux'] }),
        'node_modules/g': { resolved: `git+https://h/g#${'a'.repeat(40)}` },
      }),
    },
  ],
  [
    pip,
    {
      'requirements.txt': `-r more.txt\na[x]==1 ; os_name == "posix" \\\n --hash=sha256:${HEX}\n`,
      'more.txt': '-c requirements.txt\n',
    },
  ],
  [
    uv,
    {
      'pyproject.toml': '[project]\ndependencies = ["a>=1"]\n',
      'uv.lock': `version = 1\n[[package]]\nname = "m"\nsource = {editable = "."}\ndependencies = [{name = "a", marker = "python_version < '4' or (os_name == 'nt')"}]\n[[package]]\nname = "a"\nversion = "1"\nsource = {registry = "https://r"}\ndependencies = [{name = "a"}]\nsdist = {hash = "sha256:${HEX}"}\n`,
    },
  ],
  [
    poetry,
    {
      'pyproject.toml': '[tool.poetry.dependencies]\npython = "^3.8"\nA = {version = "*", python = "~3.9"}\n',
      'poetry.lock': [
        ['1.0', '>=3.7'],
        ['2.0', '>=3.10'],
      ]
        .map(
          ([version, python]) =>
            `[[package]]\nname = "a"\nversion = "${version}"\npython-versions = "${python}"\nfiles = [{hash = "sha256:${HEX}"}]\n`,
        )
        .join(''),
    },
  ],
  [
    pnpm,
    {
      'package.json': '{"dependencies": {"a": "1"}, "packageManager": "pnpm@9.0.0"}',
      'pnpm-lock.yaml': `lockfileVersion: '9.0'\nimporters:\n  .:\n    dependencies:\n      a: {specifier: '1'}\npackages:\n  a@1.0.0:\n    resolution: {integrity: ${tarballEntry().integrity}}\n  g@x:\n    version: 1.0.0\n    resolution: {repo: 'https://h/g', commit: ${'a'.repeat(40)}}\n`,
    },
  ],
  [
    yarn,
    {
      'package.json': '{"dependencies": {"@s/a": "1"}}',
      'yarn.lock': `# yarn lockfile v1\n"@s/a@1", "@s/a@^1":\n  version "1.0.0"\n  resolved "https://r/a.tgz#${'a'.repeat(40)}"\n  dependencies:\n    b "1"\n`,
    },
  ],
  [
    yarn,
    {
      'package.json': '{}',
      'yarn.lock': `__metadata:\n  version: 8\n"a@npm:1":\n  version: 1.0.0\n  resolution: "a@npm:1.0.0"\n  checksum: 10c0/${HEX}\n`,
    },
  ],
];

function select(language, texts) {
  const files = new Map(Object.entries(texts).map(([path, text]) => [`/p/${path}`, Buffer.from(text)]));
  return language.select(
    { directory: '/p', paths: [...files.keys()], read: (path) => files.get(path) },
    { architectures: ['amd64', 'amd64'] },
  );
}

test('a damaged file gives a fault, or a list that is safe for a shell', () => {
  const piece = fc.oneof(
    fc.constantFrom('', '"', '\n', ' ', '../', '$(x)', '*', '[', '{}', 'null', '\\', '\0', '(', '=>', '-'),
    fc.string({ maxLength: 4 }),
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat(8), piece), { minLength: 1, maxLength: 3 });
  for (const [language, project] of PROJECTS) {
    assert.ok(select(language, project).wanted);
    const property = fc.property(edits, (all) => {
      const texts = { ...project };
      for (const [which, at, length, text] of all) {
        const path = Object.keys(texts)[which % Object.keys(texts).length];
        const start = at % (texts[path].length + 1);
        texts[path] = texts[path].slice(0, start) + text + texts[path].slice(start + length);
      }
      try {
        for (const line of select(language, texts).wanted ?? []) assert.match(line, /^[\w .~%@:/+-]+$/);
      } catch (error) {
        if (!(error instanceof LockFault)) throw error;
      }
    });
    fc.assert(property, RUNS);
  }
});

test('files from Windows give the same dependencies', () => {
  for (const [language, project] of PROJECTS) {
    for (const encoding of ['utf8', 'utf16le']) {
      const saved = Object.entries(project).map(([path, text]) => [
        path,
        Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, encoding),
      ]);
      assert.deepEqual(select(language, Object.fromEntries(saved)).lock, select(language, project).lock);
    }
  }
});

test('too many dependencies, or too large a file, are refused', () => {
  const requirements = `a==1 --hash=sha256:${HEX}\n`.repeat(100_001);
  assert.throws(() => select(pip, { 'requirements.txt': requirements }), /over the limit of 100000 dependencies/);
  assert.throws(
    () => select(npm, { 'package-lock.json': Buffer.alloc(64 * 1024 * 1024 + 1, 32) }),
    /over the limit of \d+ bytes/,
  );
});

test("a package of npm that only another platform's package needs is in no SBOM", () => {
  const packages = {
    'node_modules/a': tarballEntry({ optionalDependencies: { mac: '1' } }),
    'node_modules/mac': tarballEntry({ optional: true, os: ['darwin'], dependencies: { helper: '1' } }),
    'node_modules/helper': tarballEntry({ optional: true }),
  };
  const { lock } = select(npm, { 'package.json': '{}', 'package-lock.json': npmLock(packages) });
  assert.deepEqual(
    npm.components({ lock, folder: '/absent' }).map(({ name }) => name),
    ['a'],
  );
});

test('a vendored Cargo project downloads nothing', () => {
  const settings = '[source.crates-io]\nreplace-with = "v"\n[source.v]\ndirectory = "vendor"\n';
  const { lock, wanted } = select(cargo, { ...PROJECTS[1][1], '.cargo/config.toml': settings });
  assert.deepEqual(
    [wanted, cargo.components({ lock }).map(({ purl }) => purl)],
    [undefined, ['pkg:cargo/a@1.0.0?repository_url=https:%2F%2Fr']],
  );
});

test('the markers on the way to a Python package are joined, and of two locked versions each gets its own', () => {
  const linesOf = (language) =>
    select(language, PROJECTS.find(([one]) => one === language)[1]).lock.runtime.replace(/ --hash.*/g, '');
  assert.equal(linesOf(uv), 'a==1 ; python_version < "4"\n');
  assert.equal(
    linesOf(poetry),
    'a==1.0 ; python_version < "3.10" and python_version >= "3.7" and python_version >= "3.9"\n' +
      'a==2.0 ; python_version < "3.10" and python_version >= "3.10" and python_version >= "3.9"\n',
  );
});

test('the readers of uv, Poetry, pnpm and Yarn refuse too many dependencies', () => {
  const many = (entry) => Array.from({ length: 100_001 }, (_, index) => entry(index)).join('');
  for (const [language, files] of [
    [uv, { 'uv.lock': many(() => '[[package]]\n') }],
    [poetry, { 'poetry.lock': many(() => '[[package]]\n') }],
    [pnpm, { 'pnpm-lock.yaml': `lockfileVersion: 9\npackages:\n${many((index) => `  a${index}: 1\n`)}` }],
    [yarn, { 'yarn.lock': many(() => 'a@1:\n') }],
  ])
    assert.throws(
      () => select(language, { 'pyproject.toml': '', 'package.json': '{}', ...files }),
      /over the limit of 100000/,
    );
});
