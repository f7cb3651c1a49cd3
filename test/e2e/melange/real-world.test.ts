// The shapes that the real Wolfi and Alpine have.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { readIndex } from '../../../lib/apk/index-file';
import { KEY_NAME, MACHINE, makeApk } from '../../sandbox/apk-files';
import { build, buildx, failure, FRONTEND, tryBuildx } from '../../support/build';
import { pkgsmith } from '../../support/cli';
import { folder, Link, write } from '../../support/files';
import { apksIn, keep, melangeFile } from '../../support/melange';
import { succeed } from '../../support/process';
import { KEY, rootTree, serveRepository, small } from '../../support/roots';

let repository;
before(async () => {
  const owned = { files: { 'srv/data/': { owner: [7, 7] }, 'srv/data/file': { owner: [7, 7], mode: 0o600 } } };
  repository = await serveRepository([
    makeApk('apk-tools', '2-r0', { files: { 'lib/apk/db/': '' } }),
    small('owned', '1-r0', owned),
  ]);
});
const treeOf = (files, melange = {}, more = {}) =>
  rootTree([repository.url], files, {}, { melange: { testPackages: ['busybox'], ...melange }, ...more });
const testOf = (...scripts) => ({ pipeline: scripts.map((runs) => ({ runs })) });
const warningsOf = ({ warnings }) => warnings.map(({ text }) => text).join('\n');

test('the test of an empty package gets the provider of its own build', async () => {
  const provider = (name, priority) => ({
    name,
    dependencies: { provides: ['py3-x'], 'provider-priority': priority },
    pipeline: [{ runs: keep('x', `echo ${name}`) }],
  });
  const root = treeOf({
    'x.yaml': melangeFile('py3-x', ['true'], {
      subpackages: [provider('py3.12-x', 312), provider('py3.13-x', 313)],
      test: testOf('echo ran:$(cat /usr/share/x)'),
    }),
    'other.yaml': melangeFile('other', ['true'], { subpackages: [provider('py3.14-other', 314)] }),
  });
  assert.deepEqual((await build(root, 'py3-x/test')).ran, ['py3.13-x']);
});

test('env files and the date reach builds only, and testEnvFiles reach tests only', async () => {
  const shown = 'echo ran:${BUILD-no}/${TEST-no}/${SOURCE_DATE_EPOCH-no}/$HOME';
  const files = { 'a.yaml': melangeFile('a', [shown], { test: testOf(shown) }), 'b.env': 'BUILD=b', 't.env': 'TEST=t' };
  const root = treeOf(files, { envFiles: ['b.env'], testEnvFiles: ['t.env'] }, { sourceDateEpoch: 1700000000 });
  assert.deepEqual((await build(root, 'a/test')).ran, ['b/no/1700000000//home/build', 'no/t/no//home/build']);
  const dateOf = async (args) => apksIn((await build(root, 'a/apk', { args })).out).a.info.builddate;
  assert.deepEqual([await dateOf({}), await dateOf({ SOURCE_DATE_EPOCH: 5 })], [1700000000, 5]);
});

test("a root with apk-tools has the keyring, and a test's root the repositories too", async () => {
  const shown = 'echo ran:$(ls /etc/apk/keys 2>/dev/null):$(tr " \\n" _, < /etc/apk/repositories)';
  const withApk = { environment: { contents: { packages: ['apk-tools'] } }, ...testOf(shown) };
  const files = {
    'a.yaml': melangeFile('a', [shown], { test: withApk }),
    'b.yaml': melangeFile('b', [shown], { packages: ['apk-tools'] }),
  };
  const { url } = repository;
  const root = rootTree([url, `@edge ${url}`], files, {}, { melange: { testPackages: ['busybox'] } });
  assert.deepEqual((await build(root, 'a/test')).ran, [':', `${KEY_NAME}:${url},@edge_${url},`]);
  assert.deepEqual((await build(root, 'b')).ran, [`${KEY_NAME}:`]);
});

test('apk finds its database and its cache folder, though its package has an empty folder for the first', async () => {
  const steps = [keep('seen', 'grep -c ^P: /lib/apk/db/installed; ls -d /var/cache/apk; readlink /usr/bin/ls')];
  const root = treeOf({ 'a.yaml': melangeFile('a', steps, { packages: ['apk-tools'] }) });
  assert.equal((await build(root, 'a')).files['usr/share/seen'], '2\n/var/cache/apk\n/bin/busybox\n');
});

test('a package without tests is at least installed, and so is such a subpackage', async () => {
  const needy = { dependencies: { runtime: ['nowhere'] } };
  const root = treeOf({
    'a.yaml': melangeFile('a', ['true'], { package: needy }),
    'b.yaml': melangeFile('b', ['true'], { subpackages: [{ name: 'b-part', ...needy }], test: testOf('true') }),
    'c.yaml': melangeFile('c', ['true']),
  });
  for (const name of ['a', 'b'])
    assert.match((await failure(root, `${name}/test`)).error, /[ab].yaml:\d+:\d+: cannot install .*nowhere/);
  await build(root, 'c/test');
});

test('permissions go down a folder if asked to, and keep the owner unless one is given', async () => {
  const file = melangeFile('a', [keep('seen', 'stat -c "%u:%g %a" /srv/data /srv/data/file /srv')], {
    packages: ['owned'],
  });
  file.environment.paths = [
    { path: '/srv/data', type: 'permissions', permissions: '0o750', recursive: true },
    { path: '/srv', type: 'permissions', permissions: '0o775', gid: 9 },
  ];
  assert.equal((await build(treeOf({ 'a.yaml': file }), 'a')).files['usr/share/seen'], '7:7 750\n7:7 750\n0:9 775\n');
});

test('an APK names the owners of its files, and a link into the build is a finding', async () => {
  const steps = [
    'echo svc:x:321:322::/:/bin/false >> /etc/passwd; echo daemons:x:322: >> /etc/group',
    'cd ${{targets.destdir}}; mkdir usr; touch usr/named usr/nameless; chown svc:daemons usr/named; chown 55:56 usr/nameless',
    'ln -s ${{targets.destdir}}/usr/named ${{targets.destdir}}/usr/link',
  ];
  const result = await build(treeOf({ 'a.yaml': melangeFile('a', steps) }), 'a/apk');
  const { stdout } = await succeed('tar', ['-tvzf', join(result.out, MACHINE, 'a-1.0-r0.apk')]);
  assert.match(stdout, /svc\/daemons .* usr\/named\n.* 55\/56 .* usr\/nameless/);
  assert.match(
    warningsOf(result),
    /a: usr\/link: it points to \/home\/build\/melange-out\/a\/usr\/named, .*\[dangling\]/,
  );
});

test('a name that a package would give twice is left out', async () => {
  const dependencies = { provides: ['a=1.0-r0', 'cmd:tool=9'] };
  const steps = ['mkdir -p ${{targets.destdir}}/usr/bin; cp /usr/bin/busybox ${{targets.destdir}}/usr/bin/tool'];
  const result = await build(treeOf({ 'a.yaml': melangeFile('a', steps, { package: { dependencies } }) }), 'a/apk');
  assert.deepEqual(apksIn(result.out).a.info.provides, ['cmd:tool=9']);
  assert.match(warningsOf(result), /a.yaml:\d+:\d+: "a=1.0-r0" is left out/);
});

test('a symlink in the source folder is a warning of the build and of validate', async () => {
  const files = { 'a.yaml': melangeFile('a', ['true']), 'a/.melangeignore': 'known', 'a/file': '' };
  const root = treeOf({ ...files, 'a/link': new Link('file'), 'a/known': new Link('file') }, { sourceDir: 'a' });
  const warning = /a.yaml:2:\d+: .*symlink in the source folder does not reach the build: link; make it with "ln -s"/;
  assert.match(warningsOf(await build(root, 'a')), warning);
  assert.match((await pkgsmith(root, ['validate'])).stderr, warning);
});

function loneFile(name, text, keyring = [KEY_NAME]) {
  const file = melangeFile(name, [keep(name, `echo ${text}`)]);
  file.environment.contents = { repositories: [repository.url], keyring, packages: ['busybox'] };
  return { [`${name}.yaml`]: file, [KEY_NAME]: KEY.publicKey };
}
const loneFlags = (name) => ['-f', `${name}.yaml`, `--build-arg=BUILDKIT_SYNTAX=${FRONTEND}`, '--output=packages'];

test('files that are built one after the other into packages/ are all listed, each as it was last built', async () => {
  const root = folder({ ...loneFile('a', 'first'), ...loneFile('b', 'other') });
  for (const name of ['a', 'b']) await buildx(root, loneFlags(name));
  await buildx(write(root, loneFile('a', 'second')), loneFlags('a'));
  const index = readFileSync(join(root, 'packages', MACHINE, 'APKINDEX.tar.gz'));
  assert.deepEqual(readIndex(index, { keys: [], allowUnsigned: true }).toString().match(/^P:.*/gm), ['P:b', 'P:a']);
  const user = melangeFile('user', [keep('seen', 'cat /usr/share/a /usr/share/b')], { packages: ['a', 'b'] });
  const Pkgfile = { format: 'v1alpha2', apk: { repositories: ['packages', repository.url], allowUnsigned: true } };
  write(root, { 'user.yaml': user, Pkgfile: { ...Pkgfile, melange: { files: ['user.yaml'] } } });
  assert.equal((await build(root, 'user')).files['usr/share/seen'], 'second\nother\n');
});

test('a repository without its key says which key is missing, and where to name it', async () => {
  const { error } = await tryBuildx(folder(loneFile('a', 'keyless', [])), loneFlags('a'));
  assert.match(error, /a.yaml:\d+:\d+: .* made with test.rsa.pub; list .* under "keyring": in "environment.contents"/);
});
