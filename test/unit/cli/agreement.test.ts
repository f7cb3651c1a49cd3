// The commands must give the answers that a build would.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bare, commitAll, pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { debRepository, makeDeb, newPgpKey } from '../../support/debs';
import { filesIn, write } from '../../support/files';

const output = async (root, ...args) => (await pkgsmith(root, args)).stdout;
const melange = (name, packages, more = {}) => ({
  [`${name}.yaml`]: {
    package: { name, version: '1', epoch: 0, ...more },
    environment: { contents: { packages } },
    pipeline: [{ runs: `make ${more.epoch ?? ''}` }],
    subpackages: [{ name: `${name}-dev` }],
  },
});

test('a new release affects a package that names it across a broken cycle, and why says so once', async () => {
  const root = plainTree({
    Pkgfile: { format: 'v1alpha2', melange: {} },
    ...melange('regex', ['cc']),
    ...melange('json', ['regex', 'regex-dev']),
    ...melange('cc', ['json']),
    ...melange('user', ['json']),
  });
  await commitAll(root);
  write(root, melange('regex', ['cc'], { epoch: 1 }));
  const affected = JSON.parse(await output(root, 'affected', '--since=HEAD', '--json'));
  assert.deepEqual(
    affected.filter((name) => !name.endsWith('-dev')),
    ['json', 'regex', 'user'],
  );
  assert.ok('json' in JSON.parse(await output(root, 'bake', '--since=HEAD')).target);
  const causes = JSON.parse(await output(root, 'why', '--since=HEAD', '-t', 'json', '--json'));
  assert.deepEqual(causes[0].way, ['regex', 'json']);
  assert.equal(new Set(causes.map(({ message }) => message)).size, causes.length);
});

test('other repositories affect every root of their kind, and make a lock stale', async () => {
  const files = await debRepository([makeDeb('dpkg', '1', { Essential: 'yes' })], await newPgpKey());
  const pkgfile = (suite, apk = 'os') => ({
    Pkgfile: {
      format: 'v1alpha2',
      deb: { repositories: [`debian ${suite} main`], allowUnsigned: true },
      apk: { repositories: [apk] },
    },
  });
  const root = plainTree({
    ...pkgfile('extra'),
    'aa/pkg.yaml': bare('aa', { variant: 'deb', version: '1' }),
    'b/pkg.yaml': bare('b'),
  });
  write(`${root}/debian`, files);
  await commitAll(root);
  write(root, pkgfile('next'));
  assert.equal(await output(root, 'affected', '--since=HEAD'), 'aa\n');
  assert.match(
    await output(root, 'why', '--since=HEAD', '-t', 'aa'),
    /^Pkgfile:\d+:\d+: the repository debian next main is new/,
  );
  assert.doesNotMatch((await tryPkgsmith(root, ['validate', '--since=HEAD'])).stderr, /AlreadyPublished/);

  await pkgsmith(write(root, pkgfile('extra')), ['lock']);
  await commitAll(root);
  const { code, stderr } = await tryPkgsmith(write(root, pkgfile('next')), ['validate']);
  assert.equal(code, 1);
  assert.match(stderr, /^Pkgfile:\d+:\d+: Pkgfile.lock was made from debian extra main, .*StaleLock/);
  assert.equal(await output(root, 'affected', '--since=HEAD'), 'aa\n');

  // A lock of version 2 does not name its suites, and is not out of date for that.
  const [[architecture, { images, deb }]] = Object.entries(
    JSON.parse(filesIn(root)['Pkgfile.lock']).distributions.default,
  );
  const section = { images, packages: {}, roots: {}, debs: deb.packages, debRoots: deb.roots };
  const lock = { version: 2, architectures: { [architecture]: section } };
  write(root, { ...pkgfile('extra'), 'Pkgfile.lock': JSON.stringify(lock) });
  await pkgsmith(root, ['lock', '--check']);

  const onApks = plainTree({ ...pkgfile('extra'), 'c/pkg.yaml': bare('c', { variant: 'apk', install: ['x'] }) });
  await commitAll(onApks);
  assert.equal(await output(write(onApks, pkgfile('extra', 'other')), 'affected', '--since=HEAD'), 'c\n');
});

test('validate refuses a public key or a published repository that a build would refuse', async () => {
  for (const format of ['apk', 'deb', 'rpm']) {
    const root = plainTree({
      Pkgfile: { format: 'v1alpha2', [format]: { publicKey: 'none.pub' } },
      'a/pkg.yaml': bare('a'),
    });
    assert.match((await tryPkgsmith(root, ['validate'])).stderr, /^Pkgfile:3:\d+: .*"none.pub".*BadKey/m, format);
  }
  const root = plainTree({
    Pkgfile: { format: 'v1alpha2', rpm: { published: 'site' } },
    'site/repodata/repomd.xml': 'cut',
    'a/pkg.yaml': bare('a'),
  });
  assert.match((await tryPkgsmith(root, ['validate'])).stderr, /BadRepository/);
});

test('validate --since finds a forgotten release in a version that only RPM can hold', async () => {
  const recipe = (instruction) => ({
    'app/pkg.yaml': bare('app', { version: '2024_01', steps: [{ build: [instruction] }] }),
  });
  const root = plainTree(recipe('one'));
  await commitAll(root);
  assert.match(
    (await tryPkgsmith(write(root, recipe('two')), ['validate', '--since=HEAD'])).stderr,
    /AlreadyPublished/,
  );
});

test('a root is affected by a package of the tree that may be linked to, or that supersedes a locked one', async () => {
  const debs = [
    makeDeb('dpkg', '1', { Essential: 'yes' }),
    makeDeb('tool', '1', { Depends: 'regex' }),
    makeDeb('regex', '1'),
  ];
  const files = Object.entries(await debRepository(debs, await newPgpKey()));
  const image = (name, deb) => bare(name, { variant: 'deb', version: '1', dependencies: [{ deb, runtime: true }] });
  const app = (runtime) => bare('app', { version: '1', dependencies: [{ stage: 'lib', runtime }] });
  const root = plainTree({
    Pkgfile: { format: 'v1alpha2', deb: { repositories: ['debian extra main'], allowUnsigned: true } },
    ...Object.fromEntries(files.map(([path, content]) => [`debian/${path}`, content])),
    'lib/pkg.yaml': bare('lib', { version: '1' }),
    'app/pkg.yaml': app(false),
    'one/pkg.yaml': image('one', 'app'),
    'two/pkg.yaml': image('two', 'tool'),
  });
  const affected = async () => JSON.parse(await output(root, 'affected', '--since=HEAD', '--json'));
  await commitAll(root);
  write(root, { 'lib/pkg.yaml': bare('lib', { version: '1', release: 1 }) });
  assert.ok((await affected()).includes('one'));

  write(root, { 'app/pkg.yaml': { ...app(true), release: 1 } });
  await pkgsmith(root, ['validate', '--since=HEAD', '--checksums=false']);

  await pkgsmith(root, ['lock']);
  await commitAll(root);
  write(root, { 'regex/pkg.yaml': bare('regex', { version: '2' }) });
  assert.deepEqual(await affected(), ['regex', 'two']);
});
