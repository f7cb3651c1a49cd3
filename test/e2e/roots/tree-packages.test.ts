// Packages of the tree reach a root through the relations that their scans find, and older releases give way to them.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { build, failure, pkgfile, TOOLCHAIN, tree } from '../../support/build';
import { commitAll, pkgsmith, tryPkgsmith } from '../../support/cli';
import { DEBIAN_KEYS, debianSettings } from '../../support/debs';
import { NONCE, write } from '../../support/files';
import { apksIn, keep, melangeFile } from '../../support/melange';
import { keyPair } from '../../support/packaging';
import { onRoot, rootTree, serveRepository, small } from '../../support/roots';

const OWN = keyPair();

const compiled = (name, instructions, more = {}) => ({
  name,
  version: '1.0',
  variant: 'scratch',
  ...more,
  dependencies: [{ image: TOOLCHAIN }, ...(more.dependencies ?? [])],
  steps: [{ env: { NONCE }, build: [`echo ran:${name}; mkdir -p /out/usr/lib /out/usr/share; ${instructions}`] }],
  finalize: [{ from: '/out' }],
});
const sharedObject = (soname, flags = '-nostdlib') =>
  `echo 'int puts(const char*); int f(void) { return ${flags ? 0 : 'puts("")'}; }' | cc -shared -fPIC -xc - -xnone -Wl,-soname,${soname} -o /out/usr/lib/${soname} ${flags}`;
/** The package `core` has a library, and a file that tells its releases apart. */
const core = (release, soname = 'libv.so.1', flags = undefined) =>
  compiled('core', `${sharedObject(soname, flags)}; echo -n r${release} > /out/usr/share/core`, { release });
/** The package `app` links to that library, and does not declare it as a runtime dependency. */
const APP = compiled('app', sharedObject('libapp.so.1', '-nostdlib -Wl,--no-as-needed /usr/lib/libv.so.1'), {
  dependencies: [{ stage: 'core' }],
  checks: { allow: ['undeclared'] },
});
const image = (name, ...wanted) => ({
  name,
  variant: 'apk',
  dependencies: wanted.map((apk) => ({ apk, runtime: true })),
});
const textsOf = ({ warnings }) => warnings.map(({ text }) => text);
const lockIn = (root) => readFileSync(join(root, 'Pkgfile.lock'), 'utf8');

test('a patched library takes the place of its published release, unless only that release meets a need', async () => {
  const { url } = await serveRepository([]);
  const files = { 'mine.rsa.pub': OWN.publicKey, 'core/pkg.yaml': core(0), 'app/pkg.yaml': APP };
  const root = rootTree(
    [url],
    files,
    { published: 'site', publicKey: 'mine.rsa.pub' },
    { melange: { sourceDir: 'none' } },
  );
  cpSync((await build(root, 'all/apk', { flags: OWN.flags })).out, join(root, 'site'), { recursive: true });
  write(root, {
    'core/pkg.yaml': core(1),
    'both/pkg.yaml': image('both', 'core', 'app'),
    'one/pkg.yaml': image('one', 'app'),
    'pinned/pkg.yaml': image('pinned', 'app', 'core=1.0-r0'),
    'user.yaml': melangeFile('user', [keep('user', 'cat /usr/share/core')], { packages: ['app'] }),
  });
  for (const target of ['both/runtime', 'one/runtime']) {
    const result = await build(root, target);
    assert.deepEqual([result.files['usr/share/core'], textsOf(result)], ['r1', []], target);
  }
  assert.equal(
    apksIn((await build(root, 'user/apk', { flags: OWN.flags })).out).user.entries['usr/share/user'].text,
    'r1',
  );
  const graph = await pkgsmith(root, ['llb', '-t', 'both/runtime', '--json']);
  assert.doesNotMatch(graph.stdout, /core-1.0-r0.apk/);

  const pinned = await build(root, 'pinned/runtime');
  assert.equal(pinned.files['usr/share/core'], 'r0');
  assert.match(textsOf(pinned).join(), /has core 1.0-r0 in its root, and the tree has core 1.0-r1: .*core=1.0-r0/);

  write(root, { 'core/pkg.yaml': core(2, 'libv.so.2') });
  const older = await build(root, 'one/runtime');
  assert.equal(older.files['usr/share/core'], 'r0');
  assert.match(textsOf(older).join(), /one\/pkg.yaml:\d+:\d+: .*only that release meets so:libv.so.1, which app needs/);

  await build(root, 'all/lock', { output: `type=local,dest=${root}` });
  assert.equal((await build(root, 'one/runtime')).files['usr/share/core'], 'r0');
});

test('a locked root warns of a published subpackage that the tree has dropped', async () => {
  const withLibrary = (release, name) => ({
    'core/pkg.yaml': { ...core(release, `${name.replace('v', 'v.so.')}`), subpackages: [{ name, split: ['lib'] }] },
    'app/pkg.yaml': { ...APP, dependencies: [{ image: TOOLCHAIN }, { stage: name }] },
  });
  const files = { 'mine.rsa.pub': OWN.publicKey, ...withLibrary(0, 'libv1') };
  const root = rootTree([(await serveRepository([])).url], files, { published: 'site', publicKey: 'mine.rsa.pub' });
  cpSync((await build(root, 'all/apk', { flags: OWN.flags })).out, join(root, 'site'), { recursive: true });
  write(root, { ...withLibrary(1, 'libv2'), 'one/pkg.yaml': image('one', 'app') });
  await build(root, 'all/lock', { output: `type=local,dest=${root}` });
  assert.match(textsOf(await build(root, 'one/runtime')).join(), /has libv1 1.0-r0 in its root, and the tree has core/);
});

test('a Debian root is refused if a published package needs a library that its supplier has dropped', async () => {
  const root = tree({
    Pkgfile: pkgfile({ deb: { ...debianSettings(), published: 'site' } }),
    ...DEBIAN_KEYS,
    'core/pkg.yaml': core(0),
    'app/pkg.yaml': APP,
  });
  cpSync((await build(root, 'all/deb')).out, join(root, 'site'), { recursive: true });
  const one = { name: 'one', variant: 'deb', dependencies: [{ deb: 'app', runtime: true }] };
  write(root, { 'core/pkg.yaml': core(1, 'libv.so.2'), 'one/pkg.yaml': one });
  const { error } = await failure(root, 'one/runtime');
  assert.match(error, /app 1.0-0 needs libv.so.1, which core 1.0-1 no longer has; raise the release of app/);
});

test('a library of the tree meets a need that no repository meets, also with a lock', async () => {
  const { url } = await serveRepository([small('foreign', '1-r0', { depend: ['so:libv.so.1'] })]);
  const root = rootTree([url], {
    'core/pkg.yaml': core(0),
    'app/pkg.yaml': APP,
    'broken/pkg.yaml': compiled('broken', 'false'),
    'one/pkg.yaml': image('one', 'app'),
    'two/pkg.yaml': image('two', 'foreign'),
  });
  assert.equal((await build(root, 'one/runtime')).files['usr/share/core'], 'r0');
  const args = { PKGSMITH_KEEP_GOING: 1 };
  assert.equal((await build(root, 'two/runtime', { args })).files['usr/share/core'], 'r0');

  rmSync(join(root, 'broken'), { recursive: true });
  assert.match((await tryPkgsmith(root, ['lock'])).stderr, /so:libv.so.1.*use the target all\/lock/);
  await build(root, 'all/lock', { output: `type=local,dest=${root}` });
  await pkgsmith(root, ['lock', '--check']);
  await pkgsmith(root, ['validate', '--strict', '--checksums=false']);
  await commitAll(root);
  write(root, { 'core/pkg.yaml': core(1) });
  assert.equal((await build(root, 'two/runtime')).files['usr/share/core'], 'r1');
  assert.match((await pkgsmith(root, ['affected', '--since=HEAD'])).stdout, /^two$/m);
});

test('all/lock locks the libraries that a scan finds, and the command keeps them', async () => {
  const loader = process.arch === 'arm64' ? 'so:ld-linux-aarch64.so.1=1' : 'so:ld-linux-x86-64.so.2=2';
  const libc = (version) => small('libc', version, { provides: ['so:libc.so.6=6', loader] });
  const server = await serveRepository([libc('1-r0')]);
  const root = rootTree([server.url], {
    'core/pkg.yaml': core(0, 'libv.so.1', ''),
    'one/pkg.yaml': image('one', 'core'),
  });
  assert.match((await pkgsmith(root, ['lock'])).stderr, /core\/pkg.yaml:1:\d+: .*with the target all\/lock/);
  assert.match((await failure(root, 'one/runtime')).error, /lacks so:libc.so.6; renew it with the target all\/lock/);

  await build(root, 'all/lock', { output: `type=local,dest=${root}` });
  assert.equal((await build(root, 'one/runtime')).files['usr/share/libc'], '1-r0');
  await pkgsmith(root, ['lock', '--check']);
  server.publish([libc('2-r0')]);
  await pkgsmith(root, ['lock']);
  assert.match(lockIn(root), /libc-2-r0/);
  assert.equal((await build(root, 'one/runtime')).files['usr/share/libc'], '2-r0');
});

test("the repositories' older releases give way too, and break the cycles that this makes", async () => {
  const tool = small('tool', '1-r0', { depend: ['cmd:hen', 'cmd:egg', 'cmd:ahead'] });
  const released = (name, version) => small(name, version, { provides: [`cmd:${name}=${version}`] });
  const { url } = await serveRepository([
    tool,
    released('hen', '1-r0'),
    released('egg', '1-r0'),
    released('ahead', '3-r0'),
  ]);
  const made = (name) => {
    const content = `"${name}($(cat /usr/share/hen /usr/share/egg /usr/share/ahead))"`;
    const script = `mkdir -p /out/usr/bin /out/usr/share; echo -n ${content} > /out/usr/share/${name}`;
    return onRoot(name, ['tool'], [`echo ran:${name}; ${script}; cp /bin/busybox /out/usr/bin/${name}`], {
      version: '2',
    });
  };
  const root = rootTree(
    [url],
    Object.fromEntries(['hen', 'egg', 'ahead', 'a'].map((name) => [`${name}/pkg.yaml`, made(name)])),
  );
  const whole = await build(root, 'a');
  assert.deepEqual(
    [whole.files['usr/share/a'], whole.ran],
    ['a(hen(1-r01-r03-r0)egg(1-r01-r03-r0)3-r0)', ['a', 'egg', 'hen']],
  );
  assert.ok(textsOf(whole).some((text) => /to break a cycle, hen has egg 1-r0 in its root/.test(text)));
  // A package has the same root whichever target needs it.
  assert.deepEqual((await build(root, 'egg')).ran, []);

  await pkgsmith(root, ['lock']);
  const locked = await build(root, 'a');
  assert.deepEqual([locked.files, locked.ran], [whole.files, []]);
});
