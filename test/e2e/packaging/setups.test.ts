// The accounts of a service in images and roots, `verify` with `install: true`, and the errors of packing.
import assert from 'node:assert/strict';
import { lstatSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { build, failure, imageName, pkgfile, pull, recipe, tree } from '../../support/build';
import { DEBIAN_KEYS, debianSettings, onDebian } from '../../support/debs';
import { NONCE } from '../../support/files';
import { newPublisher, warningsOf } from '../../support/life/publishing';
import { onRoot, rootTree, serveRepository } from '../../support/roots';
import { beacon, HOSTILE } from '../../support/services';

const debianTree = (files) => tree({ Pkgfile: pkgfile({ deb: debianSettings() }), ...DEBIAN_KEYS, ...files });

async function assertSetUp(root) {
  const name = imageName();
  await build(root, 'beacon/runtime', { output: `type=image,name=${name},push=true` });
  const [image] = await pull(name);
  const read = (path) => readFileSync(join(image.root, path), 'utf8');
  assert.ok(read('etc/passwd').includes(`\nbeacon:x:777:777:${HOSTILE}:/var/lib/beacon:`));
  const [, watchers] = /^watchers:x:(\d+):beacon$/m.exec(read('etc/group'));
  const described = (path) => {
    const { uid, gid, mode } = lstatSync(join(image.root, path));
    return `${uid}:${gid} ${(mode & 0o7777).toString(8)}`;
  };
  assert.deepEqual(['var/lib', 'var/lib/beacon', 'etc/beacon.conf', 'usr/bin/beacon-admin'].map(described), [
    '0:0 755',
    '777:777 750',
    `0:${watchers} 640`,
    `777:${watchers} 4750`,
  ]);
  assert.match(readlinkSync(join(image.root, 'usr/bin/viewer')), /beacon-pager|alternatives\/viewer/);
  return { read, watchers };
}

test('an image has the accounts and the owners, whichever way its root is made', async () => {
  await assertSetUp(tree({ 'beacon/pkg.yaml': beacon(2) }));
  await assertSetUp(
    debianTree({ 'beacon/pkg.yaml': beacon(2, { variant: 'deb', install: ['bash'], dependencies: [] }) }),
  );
  const { url } = await serveRepository([]);
  const onApks = beacon(2, { variant: 'apk', install: ['busybox'], dependencies: [] });
  const { read, watchers } = await assertSetUp(rootTree([url], { 'beacon/pkg.yaml': onApks }));
  assert.ok(read('usr/lib/apk/db/installed').includes(`R:beacon.conf\na:0:${watchers}:640\n`));
});

const checks = (...instructions) => ({ install: true, steps: [{ env: { NONCE }, test: instructions }] });

test('verify installs a package in a Debian root, and catches a missing dependency and a failing script', async () => {
  const postinst = (script) => ({ scripts: { postinst: script } });
  const withFile = (name, more) => recipe(name, ['mkdir /out/opt; echo > /out/opt/file'], { version: '1', ...more });
  const root = debianTree({
    'beacon/pkg.yaml': beacon(2, { verify: checks('[[ $(stat -c %U /var/lib/beacon) = beacon ]]; echo ran:verified') }),
    'lacking/pkg.yaml': withFile('lacking', { deb: postinst('useradd -r x'), verify: { install: true } }),
    'plain/pkg.yaml': onDebian('plain', ['bash'], ['echo > /out/file'], {
      verify: { steps: [{ env: { NONCE }, test: ['test -f /file; echo ran:plain'] }] },
    }),
  });
  assert.deepEqual((await build(root, 'beacon')).ran, ['verified']);
  const { error, logs } = await failure(root, 'lacking');
  assert.match(logs, /useradd: not found/);
  assert.match(error, /dpkg cannot install lacking/);
  assert.deepEqual((await build(root, 'plain')).ran, ['plain']);
});

test("verify runs an APK's scripts, and a subpackage has checks of its own", async () => {
  const { url } = await serveRepository([]);
  const treeWith = (script) => {
    const part = {
      name: 'part',
      paths: ['opt/part'],
      users: ['keeper'],
      apk: { scripts: { 'post-install': `#!/bin/sh\n${script}` } },
      verify: checks('test -f /made; test ! -e /opt/main; id keeper; echo ran:part'),
    };
    const more = { version: '1', subpackages: [part] };
    return rootTree([url], {
      'main/pkg.yaml': onRoot('main', [], ['mkdir /out/opt; touch /out/opt/main /out/opt/part'], more),
    });
  };
  assert.deepEqual((await build(treeWith(': > /made'), 'part')).ran, ['part']);
  const { error, logs } = await failure(treeWith('echo broken; exit 3'), 'part');
  assert.match(logs, /broken/);
  assert.match(error, />>> +install: true.*a script of part for apk has failed/s);
});

test('a declaration whose file the package lacks is an error at its line', async () => {
  for (const [format, more, expected] of [
    ['deb', { services: ['other.service'] }, />>> +- other.service.*does not ship the unit/s],
    ['apk', { services: [{ openrc: 'other' }] }, />>> +- openrc: other.*does not ship the executable OpenRC/s],
    ['rpm', { alternatives: [{ link: '/usr/bin/a', path: '/usr/bin/b' }] }, />>> +path:.*must ship \/usr\/bin\/b/s],
    ['rpm', { config: ['opt/beacon/settings', 'opt/none'] }, />>> +- opt\/none.*has no regular file/s],
  ])
    assert.match((await failure(tree({ 'beacon/pkg.yaml': beacon(1, more) }), `beacon/${format}`)).error, expected);
});

test('the same fault is at its line when verify has packed the package', async () => {
  const root = debianTree({ 'beacon/pkg.yaml': beacon(1, { services: ['other.service'], verify: { install: true } }) });
  assert.match((await failure(root, 'beacon')).error, />>> +- other.service.*does not ship the unit/s);
});

test('a service that could not start is a warning', async () => {
  const files = `mkdir -p /out/usr/bin /out/usr/lib/systemd/system /out/etc/init.d; cd /out; touch usr/bin/app etc/init.d/app
    chmod 755 usr/bin/app; printf 'User=app\\nExecStart=/usr/local/bin/app\\nExecStop=/bin/app\\n' > usr/lib/systemd/system/app.service`;
  const root = tree({ 'app/pkg.yaml': recipe('app', [files], { version: '1', services: ['app.service'] }) });
  for (const format of ['deb', 'rpm'])
    assert.match(
      warningsOf(await build(root, `app/${format}`)),
      /^[^\n]*runs .usr.local.bin.app, but[^\n]*\n[^\n]*runs as app[^\n]*$/,
    );
  assert.match(warningsOf(await build(root, 'app/apk')), /give its service "openrc: app"/);
});

for (const format of ['apk', 'deb', 'rpm'])
  test(`a published ${format} gives a dependent the files of its build, and reruns nothing`, async () => {
    const user = recipe('user', [`echo ran:user; : ${format}`], { dependencies: [{ stage: 'beacon', to: '/in' }] });
    const publisher = await newPublisher(format, { 'beacon/pkg.yaml': beacon(2, { epoch: 3 }), 'user/pkg.yaml': user });
    const settings = { apk: { compressManuals: true }, deb: { compression: 'xz' }, rpm: { compression: 'xz' } };
    publisher.configure(settings[format]);
    assert.deepEqual((await publisher.build({}, 'user')).ran, ['user']);
    publisher.copy((await publisher.build({}, `beacon/${format}`)).out);
    const again = await publisher.build({}, 'user');
    assert.ok(again.vertices.some(({ name }) => /beacon published/.test(name)));
    assert.deepEqual(again.ran, []);
    if (format === 'apk') return;
    publisher.write({ 'beacon/pkg.yaml': beacon(2, { epoch: 4 }) });
    const { error, logs } = await publisher.failure({}, `beacon/${format}`);
    assert.match(error + logs, /together with the epoch/);
  });
