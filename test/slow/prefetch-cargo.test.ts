import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { rustImages } from '../sandbox/own-toolchains';
import { build, tree } from '../support/build';
import { folder, hash, temporary } from '../support/files';
import { serveCommit, storedFiles, testPrefetch } from '../support/prefetch';
import { serveRegistry, tarball } from '../support/registries';
import { succeed } from '../support/process';

let given;

const { files, options } = testPrefetch('cargo', rustImages, async () => {
  const served = {};
  const { url, downloads } = await serveRegistry(served, false);
  served['config.json'] = JSON.stringify({ dl: `${url}/{crate}-{version}/download` });
  const crate = (name, version, word) => ({
    'Cargo.toml': `[package]\nname = "${name}"\nversion = "${version}"\n`,
    'src/lib.rs': `pub const WORD: &str = "${word}";\n`,
  });
  const publish = (name, vers, word) => {
    const cksum = hash(
      'sha256',
      (served[`${name}-${vers}/download`] = tarball(`${name}-${vers}`, crate(name, vers, word))),
    );
    const index = `3/${name[0]}/${name}`;
    served[index] = `${served[index] ?? ''}${JSON.stringify({ name, vers, deps: [], cksum, features: {} })}\n`;
    return `[[package]]\nname = "${name}"\nversion = "${vers}"\nsource = "registry+https://github.com/rust-lang/crates.io-index"\nchecksum = "${cksum}"\n`;
  };
  const [ones, two] = [
    [undefined, publish('one', '1.0.0', 'one 1'), publish('one', '2.0.0', 'one 2')],
    publish('two', '1.0.0', 'two'),
  ];
  const git = await serveCommit(crate('space', '1.0.0', ' '));
  const entry = (name, more) => `[[package]]\nname = "${name}"\nversion = "1.0.0"\n${more}\n`;
  publish('two', '1.1.0', 'newer');
  return (given = {
    crate,
    downloads,
    republish(word) {
      served['3/o/one'] = served['3/o/one'].replace(/.*"2\.0\.0".*\n/, '');
      ones[2] = publish('one', '2.0.0', word);
    },
    steps: [{ uses: 'cargo/build' }],
    project: (n) => ({
      '.cargo/config.toml': `[source.crates-io]\nreplace-with = "mirror"\n[source.mirror]\nregistry = "sparse+${url}/"\n`,
      'Cargo.toml': `[package]\nname = "say"\nversion = "1.0.0"\nedition = "2021"\n[workspace]\nmembers = ["crates/*"]\n[dependencies]\none = "${n}"\nlocal = {path = "crates/local"}\nspace = {git = "${git.url}", branch = "main"}\n`,
      'Cargo.lock': [
        'version = 3\n',
        entry('local', 'dependencies = [\n "two",\n]'),
        ones[n],
        entry('say', 'dependencies = [\n "local",\n "one",\n "space",\n]'),
        entry('space', `source = "git+${git.url}?branch=main#${git.commit}"`),
        two,
      ].join('\n'),
      'src/main.rs': 'fn main() { println!("{}{}{}", one::WORD, space::WORD, local::WORD); }\n',
      'crates/local/Cargo.toml':
        '[package]\nname = "local"\nversion = "1.0.0"\nedition = "2021"\n[dependencies]\ntwo = "1"\n',
      'crates/local/src/lib.rs': 'pub use two::WORD;\n',
    }),
    purls: ['pkg:cargo/one@1.0.0', 'pkg:cargo/space@1.0.0', 'pkg:cargo/two@1.0.0'],
    faults: [
      [() => ({ 'Cargo.lock': undefined }), /there is no \/tmp\/build\/Cargo.lock; make it/],
      [(all) => ({ 'Cargo.toml': all['Cargo.toml'].replace('one = "1"', 'one = "2"') }), /does not fit its manifest/],
      [
        (all) => ({ 'Cargo.lock': all['Cargo.lock'].replace(/checksum = ".*"/, `checksum = "${'a'.repeat(64)}"`) }),
        /does not have the checksum/,
      ],
    ],
  });
});

test("a store does not take another tree's crate of the same name and version", async () => {
  for (const word of ['private', 'public']) {
    const manifest = (name) => `[package]\nname = "${name}"\nversion = "1.0.0"\n`;
    const crate = tarball('own-1.0.0', { 'Cargo.toml': manifest('own'), 'src/lib.rs': `// ${word}\n` });
    const cksum = hash('sha256', crate);
    const served = {
      'own/download': crate,
      '3/o/own': JSON.stringify({ name: 'own', vers: '1.0.0', deps: [], cksum, features: {} }),
    };
    const { url } = await serveRegistry(served, false);
    served['config.json'] = JSON.stringify({ dl: `${url}/{crate}/download` });
    const project = {
      '.cargo/config.toml': `[registries.ours]\nindex = "sparse+${url}/"\n`,
      'Cargo.toml': `${manifest('say')}[dependencies]\nown = {version = "1", registry = "ours"}\n`,
      'Cargo.lock':
        `version = 3\n\n[[package]]\nname = "own"\nversion = "1.0.0"\nsource = "sparse+${url}/"\nchecksum = "${cksum}"\n\n` +
        '[[package]]\nname = "say"\nversion = "1.0.0"\ndependencies = [\n "own",\n]\n',
    };
    const stored = Object.entries(await storedFiles(tree(files('a', project)), options()));
    assert.deepEqual(
      stored.filter(([path]) => path.includes('crates/')),
      [['./crates/own-1.0.0.1', cksum]],
    );
  }
});

const saying = [{ uses: 'cargo/build' }, { install: ['/rootfs/usr/bin/say > /rootfs/said'] }];

test('`replace` raises a crate', async () => {
  const all = files('a', given.project(1), { steps: saying });
  all['a/pkg.yaml'].steps[1].prefetch = { tool: 'cargo', replace: { two: '1.1.0' } };
  assert.equal((await build(tree(all), 'a', options())).files.said, 'one 1 newer\n');
});

test('one name and version may come from a registry and twice from git, and the configuration may include a file', async () => {
  const git = await serveCommit(given.crate('one', '1.0.0', 'git'));
  const base = given.project(1);
  const manifest = `[package]\nname = "say"\nversion = "1.0.0"\nedition = "2021"\n[dependencies]\none = "1"\nb = {package = "one", git = "${git.url}"}\nc = {package = "one", git = "${git.url}", rev = "${git.commit}"}\n`;
  const project = {
    '.cargo/config.toml': 'include = ["../settings/mirror.toml"]\n',
    'settings/mirror.toml': base['.cargo/config.toml'],
    'Cargo.toml': manifest,
    'src/main.rs': 'fn main() { println!("{} {} {}", one::WORD, b::WORD, c::WORD); }\n',
  };
  const cwd = folder(project);
  await succeed('cargo', ['generate-lockfile'], { cwd, env: { ...process.env, CARGO_HOME: temporary() } });
  const root = tree(
    files('a', { ...project, 'Cargo.lock': readFileSync(join(cwd, 'Cargo.lock'), 'utf8') }, { steps: saying }),
  );
  assert.equal((await build(root, 'a', options())).files.said, 'one 1 git git\n');
});
