// The commands on a tree with several distributions.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parse } from 'yaml';
import { answerSubrequest } from '../../../frontend/calls/subrequests';
import { openWorkspace } from '../../../cli/workspace';
import { bare, commitAll, pkgsmith, tryPkgsmith } from '../../support/cli';
import { checksums, folder, write } from '../../support/files';
import { serve } from '../../support/server';

const debian = (suite, more = {}) => ({
  deb: { suite, repositories: [`https://deb.example/debian ${suite} main`] },
  releaseSuffix: `~${suite}`,
  vars: { FLAG: 'one' },
  ...more,
});
const pkgfile = (changes = {}, more = {}) => ({
  Pkgfile: {
    format: 'v1alpha2',
    deb: { keyring: ['debian.gpg'] },
    distributions: { old: debian('old'), new: debian('new'), alpine: { apk: {}, vars: { FLAG: 'one' } }, ...changes },
    ...more,
  },
});
const FILES = {
  ...pkgfile(),
  'lib/pkg.yaml': bare('lib', { version: '1', steps: [{ build: ['make {{ .FLAG }}'] }] }),
  'app/pkg.yaml': bare('app', { version: '1', distributions: ['new'], dependencies: [{ stage: 'lib' }] }),
  'data/pkg.yaml': bare('data'),
};

async function edited(changes, files = {}) {
  const root = folder({ ...FILES, ...files });
  await commitAll(root);
  return write(root, changes);
}
const run = (root, line) => tryPkgsmith(root, line.split(' '));
const json = async (root, line) => JSON.parse((await pkgsmith(root, line.split(' '))).stdout);
const NEW_FLAG = pkgfile({ old: debian('old', { vars: { FLAG: 'two' } }) });

test('validate reports a fault once, and names its distributions unless all have it', async () => {
  const root = folder({
    ...FILES,
    'a/pkg.yaml': bare('a', { dependencies: [{ stage: 'nowhere' }] }),
    'b/pkg.yaml': bare('b', { dependencies: [{ stage: 'app' }] }),
  });
  const messages = async (more) =>
    JSON.parse((await run(root, `validate --format json${more}`)).stdout).map(({ message }) => message);
  assert.deepEqual((await messages('')).sort(), [
    '"app" does not build for alpine, only for new (for alpine)',
    '"app" does not build for old, only for new (for old)',
    'unknown stage "nowhere"',
  ]);
  assert.deepEqual(await messages(' --distribution new'), ['unknown stage "nowhere"']);
  assert.deepEqual(await messages(' -t new/b'), []);
  assert.deepEqual(await messages(' -t app'), []);
  assert.equal((await messages(' -t b')).length, 2);
  assert.match((await messages(' --distribution nwe'))[0], /unknown distribution "nwe"/);
});

test('validate finds a distribution that the lock lacks', async () => {
  const section = { images: { 'docker.io/library/base:1': `sha256:${'a'.repeat(64)}` } };
  const root = folder({
    ...FILES,
    'data/pkg.yaml': bare('data', { dependencies: [{ image: 'base:1' }] }),
    'Pkgfile.lock': JSON.stringify({
      version: 3,
      distributions: { old: { x86_64: section }, alpine: { x86_64: section } },
    }),
  });
  assert.match((await run(root, 'validate --target-platform linux/amd64')).stderr, /base:1.*\(for new\)/);
  assert.equal((await run(root, 'validate --target-platform linux/arm64')).code, 0);
});

test('validate --since asks for a release where a build has changed, and takes a new suffix for one', async () => {
  assert.match((await run(await edited(NEW_FLAG), 'validate --since HEAD')).stderr, /raise its release \(for old\)/);
  const withSuffix = pkgfile({ old: debian('old', { vars: { FLAG: 'two' }, releaseSuffix: '~old2' }) });
  assert.equal((await run(await edited(withSuffix), 'validate --since HEAD')).code, 0);
});

test('validate --since follows a distribution whose name has changed', async () => {
  const renamed = (more) => pkgfile({ old: undefined, older: debian('old', more) });
  assert.equal((await run(await edited(renamed()), 'validate --strict --since HEAD')).code, 0);
  assert.match(
    (await run(await edited(renamed({ vars: { FLAG: 'two' } })), 'validate --since HEAD')).stderr,
    /lib 1-0~old is published.*raise its release \(for older\)/,
  );
});

test('validate --since warns of a suffix that makes packages older, and of a repository that has moved', async () => {
  const lower = await edited(pkgfile({ old: debian('old', { releaseSuffix: '~a' }) }));
  assert.match((await run(lower, 'validate --since HEAD')).stderr, /Pkgfile:\S+ .*lib 1-0~a is older than 1-0~old/);
  assert.match((await run(lower, 'why --since HEAD -t lib/deb')).stdout, /"releaseSuffix" has changed/);

  const site = { apk: { published: 'site' } };
  const second = await edited(pkgfile({ edge: FILES.Pkgfile.distributions.alpine }, site), pkgfile({}, site));
  assert.match((await run(second, 'validate --since HEAD')).stderr, /moved from "site" to "site\/alpine"/);
});

test('validate refuses a lock from before the distributions, and a root without repositories', async () => {
  const images = { 'docker.io/library/base:1': `sha256:${'a'.repeat(64)}` };
  const root = folder({
    ...FILES,
    'tool/pkg.yaml': { name: 'tool', distributions: ['old'], finalize: [{ from: '/pkg' }] },
    'Pkgfile.lock': JSON.stringify({ version: 3, distributions: { default: { x86_64: { images } } } }),
  });
  assert.match((await run(root, 'validate --target-platform linux/amd64')).stderr, /lock lacks dpkg.*\(for old\)/);

  const tool = { ...bare('tool'), variant: 'deb', install: ['gcc'] };
  const { stderr } = await run(
    folder({ ...FILES, ...pkgfile({}, { deb: undefined }), 'tool/pkg.yaml': tool }),
    'validate',
  );
  assert.match(stderr, /no repository has gcc.*\(for alpine\)/);
});

test('a misspelt distribution in a condition, an empty list, and a dependency on a missing package have their lines', async () => {
  const errorsOf = async (text) =>
    (
      await run(
        folder({ ...FILES, 'x/pkg.yaml': `name: x\nvariant: scratch\n${text}\nfinalize: [{from: /}]` }),
        'validate',
      )
    ).stderr;
  for (const condition of ['DISTRIBUTION == "nwe"', 'FLAG && "nwe" != DISTRIBUTION'])
    assert.match(
      await errorsOf(`steps: [{steps: [{if: '${condition}'}]}]`),
      /^x\/pkg.yaml:3:\S+ unknown distribution "nwe"/m,
    );
  assert.match(await errorsOf(`steps: [{if: 'DISTRIBUTION == "new" || FLAG == "nwe"'}]`), /0 errors/);
  assert.match(await errorsOf('distributions: []'), /^x\/pkg.yaml:3:\S+ name at least one/m);
  assert.match(await errorsOf('dependencies: [{stage: app}]'), /^x\/pkg.yaml:3:\S+ "app" does not build for old/m);
});

const inRoot = { 'tool/pkg.yaml': { name: 'tool', distributions: ['old', 'new'], finalize: [{ from: '/pkg' }] } };
const CHANGES = {
  'a variable': [NEW_FLAG, ['lib']],
  'a variable that a dependent sees': [pkgfile({ new: debian('new', { vars: { FLAG: 'two' } }) }), ['app', 'lib']],
  'a suffix': [pkgfile({ old: debian('old', { releaseSuffix: '~older' }) }), ['lib']],
  'a suite': [pkgfile({ old: debian('old', { deb: { ...debian('old').deb, suite: 'other' } }) }), []],
  'a repository': [pkgfile({ old: debian('old', { deb: { ...debian('other').deb, suite: 'old' } }) }), ['tool']],
  'a new distribution': [pkgfile({ next: debian('next') }), ['data', 'lib']],
};
for (const [name, [changes, expected]] of Object.entries(CHANGES))
  test(`${name} affects ${expected.join(', ') || 'nothing'}`, async () => {
    const root = await edited(changes, inRoot);
    assert.deepEqual(await json(root, 'affected --since HEAD --json'), expected);
    assert.deepEqual(await json(root, 'affected --since HEAD --json --distribution alpine'), []);
  });

test('why says for which distributions a change counts', async () => {
  const root = await edited(pkgfile({ old: NEW_FLAG.Pkgfile.distributions.old, next: debian('next') }));
  assert.match(
    (await run(root, 'why --since HEAD -t lib')).stdout,
    /FLAG was "one" and is "two" \(for old\)\n[^]*the distribution is new \(for next\)/,
  );
  assert.deepEqual(await json(root, 'why --since HEAD -t new/lib --json'), []);
  assert.deepEqual((await json(root, 'why --since HEAD -t next/lib --json'))[0].distributions, ['next']);
});

test('bake has a target and a cache tag for each package and distribution', async () => {
  const line = 'bake --target-platform linux/amd64 --cache r.example/c';
  const root = await edited(NEW_FLAG);
  const { group, target } = await json(root, `${line} -t lib`);
  assert.deepEqual(group['wave-1'].targets, ['alpine_lib', 'new_lib', 'old_lib']);
  assert.equal(target.new_lib.target, 'new/lib');
  assert.deepEqual(target.new_lib['cache-to'], ['type=registry,ref=r.example/c:amd64-new_lib,mode=max']);
  assert.deepEqual(Object.keys((await json(root, `${line} --since HEAD`)).target), ['old_lib']);
  assert.match((await run(root, `${line} --output out`)).stderr, /choose deb or apk with --format/);

  write(root, pkgfile({ new: debian('new', { deb: { suite: 'new', publicKey: 'key.asc' } }) }));
  const { all, alpine_lib: other } = (await json(root, `${line} --output out --format deb`)).target;
  assert.deepEqual([all.target, all.secret.length, all['cache-from'].length, other], ['all/deb', 1, 5, undefined]);
  const one = (await json(root, `${line} --output out -t old/lib`)).target.all;
  assert.deepEqual([one.target, one.secret], ['old/all/deb', undefined]);

  write(root, pkgfile({ new: debian('old') }));
  assert.match((await run(root, `${line} --output out --format deb`)).stderr, /would both write dists\/old/);
});

test('completion knows distributions and prefixes', async () => {
  const root = folder(FILES);
  const words = async (line) => (await run(root, `__complete -- why ${line}`)).stdout.trim().split('\n');
  assert.deepEqual(await words('--distribution '), ['alpine', 'new', 'old']);
  assert.deepEqual(await words('-t a'), ['all', 'alpine/', 'app']);
  assert.deepEqual(await words('-t old/'), ['old/all', 'old/data', 'old/lib']);
  assert.deepEqual(await words('-t new/app/de'), ['new/app/deb']);
});

test('a command that shows one distribution names the others', async () => {
  const root = folder(FILES);
  const { stdout, stderr } = await run(root, 'eval -t lib {{.DISTRIBUTION}}');
  assert.deepEqual([stdout, stderr], ['old', 'note: this is for old; --distribution shows new, alpine\n']);
  assert.equal((await run(root, 'eval -t app {{.DISTRIBUTION}}')).stdout, 'new');
  assert.match((await run(root, 'sbom -t old/app')).stderr, /^app\/pkg.yaml:\S+ "app" does not build for old/);
  assert.doesNotMatch((await run(root, 'graph')).stdout, /app/);
  assert.match((await run(root, 'dump --distribution new')).stdout, /"app"/);
});

test('the calls of buildx cover every distribution', async () => {
  const step = { build: ['make'], secrets: [{ id: 'token' }] };
  const root = folder({ ...FILES, 'app/pkg.yaml': { ...FILES['app/pkg.yaml'], steps: [step] } });
  const call = async (name, target) => {
    const { catalogs, platforms } = await openWorkspace({ root, file: 'Pkgfile' });
    const options = { platforms: () => [platforms.target], get: () => target };
    const request = { catalogs, options, context: { pkgfile: { path: 'Pkgfile' } } };
    return (await answerSubrequest(`frontend.${name}`, request)).metadata['result.txt'].toString();
  };
  assert.match(await call('targets'), /^app .*\(for new\)\ndata .*\(for old, new, alpine\)$/m);
  for (const target of [undefined, 'app', 'new/app']) assert.match(await call('outline', target), /token/);
  write(root, { 'app/pkg.yaml': { ...FILES['app/pkg.yaml'], dependencies: [{ stage: 'nowhere' }] } });
  assert.match(await call('lint'), /unknown stage "nowhere" \(for new\)/);
  assert.equal(await call('lint', 'old/lib'), '');
});

async function versionedTree(versions) {
  const { url } = await serve({ 'tool-1': '1', 'tool-2': '2', 'tool-3': '3', index: 'tool-1 tool-2 tool-3' });
  const vars = ([version, content = version]) => ({ vars: { tool_version: version, ...checksums(content) } });
  const source = { url: `${url}/tool-{{ .tool_version }}`, sha256: '{{ .sha256 }}', sha512: '{{ .sha512 }}' };
  const root = folder({
    ...pkgfile({ old: debian('old', vars(versions.old)), new: debian('new', vars(versions.new)) }, vars(['0'])),
    'tool/pkg.yaml': bare('tool', {
      version: '{{ .tool_version }}',
      release: 4,
      distributions: ['old', 'new'],
      steps: [{ sources: [source] }],
      update: { page: `${url}/index`, match: 'tool-([0-9])' },
    }),
  });
  const read = (path) => readFileSync(join(root, path), 'utf8');
  const state = () => {
    const { old, new: next } = parse(read('Pkgfile')).distributions;
    return [old.vars, next.vars, Number(/release"?: "?(\d+)/.exec(read('tool/pkg.yaml'))[1])];
  };
  return { root, state, at: (version) => vars([version]).vars };
}

test("validate and update reach a source through a later distribution's variable", async () => {
  const { root, state, at } = await versionedTree({ old: ['1'], new: ['2', '1'] });
  assert.match((await run(root, 'validate')).stderr, /sha256 mismatch .*tool-2.*\(for new\)/);
  await pkgsmith(root, ['update', 'Pkgfile', 'tool_version']);
  assert.deepEqual(state(), [at('1'), at('2'), 4]);
});

test('outdated and bump keep the versions of distributions apart', async () => {
  const { root, state, at } = await versionedTree({ old: ['1'], new: ['2'] });
  assert.equal((await run(root, 'outdated')).stdout, 'tool 1 -> 3 (for old)\ntool 2 -> 3 (for new)\n');
  assert.match((await run(root, 'bump tool')).stderr, /for old than for new; name one with --distribution/);
  await pkgsmith(root, ['bump', 'tool', '2', '--distribution', 'old']);
  assert.deepEqual(state(), [at('2'), at('2'), 4]);
  await pkgsmith(root, ['bump', 'tool']);
  assert.deepEqual(state(), [at('3'), at('3'), 0]);
  await pkgsmith(root, ['bump', 'tool', '--release']);
  assert.equal(state()[2], 1);
});

test('bump --distribution refuses a version that another distribution shares', async () => {
  const root = folder(FILES);
  const { stderr } = await run(root, 'bump lib 2 --distribution new');
  assert.match(stderr, /^lib\/pkg.yaml:\S+ old shares this version with new, so nothing was written/);
  assert.equal((await run(root, 'eval -t old/lib {{.PKG_VERSION}}')).stdout, '1');
});

test('keygen adds no DEB or RPM section to a tree of melange files', async () => {
  const root = join(folder({ 'tree/Pkgfile': 'format: v1alpha2\nmelange: {files: ["*.yaml"]}\n' }), 'tree');
  assert.equal((await run(root, 'keygen')).code, 0);
  assert.deepEqual(readdirSync(root).sort(), ['Pkgfile', 'tree.rsa.pub']);
});

test('keygen makes keys only for the formats that have none', async () => {
  const root = folder({
    'tree/Pkgfile': 'format: v1alpha2\ndistributions:\n  a: {deb: {publicKey: a.asc}}\n  b: {rpm: {}}\n',
  });
  const { code, stderr } = await run(join(root, 'tree'), 'keygen');
  assert.equal(code, 1);
  assert.match(stderr, /no key signs b; add "publicKey: a.asc" there\n.*names its keys already/);
});
