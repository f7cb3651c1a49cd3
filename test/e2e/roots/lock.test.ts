import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { MACHINE, repositoryOf } from '../../sandbox/apk-files';
import { FOREIGN, NATIVE } from '../../sandbox/host';
import { Repository } from '../../sandbox/registry';
import { baseImages, alpineImages } from '../../sandbox/stand-ins';
import { build, failure, imageName, withFreshDaemon } from '../../support/build';
import { pkgsmith, tryPkgsmith } from '../../support/cli';
import { hash, write } from '../../support/files';
import { KEY, onRoot, rootTree, serveRepository, small } from '../../support/roots';

const lockIn = (root) => readFileSync(join(root, 'Pkgfile.lock'), 'utf8');

test('with a lock, a new daemon gives the same digest after the repository and the tag have moved on', async () => {
  const lib = small('lib');
  const server = await serveRepository([lib]);
  const image = await new Repository(imageName()).push(baseImages());
  const recipe = onRoot('a', [], ['echo ran:a; cp /usr/share/lib /out/version; ls /base/sbin > /out/base'], {
    version: '1',
    dependencies: [
      { apk: 'lib', runtime: true },
      { image, to: '/base' },
    ],
  });
  const root = rootTree([server.url], { 'a/pkg.yaml': recipe });
  const digest = async (env) => {
    const name = imageName();
    const { ran } = await build(root, 'a/runtime', {
      env,
      args: { SOURCE_DATE_EPOCH: 1 },
      output: `type=image,name=${name},push=true`,
    });
    return { ran, digest: hash('sha256', JSON.stringify(await new Repository(name).manifest())) };
  };
  const unlocked = await digest();

  await build(root, 'all/lock', { output: `type=local,dest=${root}` });
  const written = lockIn(root);
  assert.ok(written.includes(hash('sha256', lib.bytes)));
  await pkgsmith(root, ['lock', '--check']);
  assert.deepEqual(await digest(), { ...unlocked, ran: [] });

  server.publish([small('lib', '2.0-r0')]);
  await new Repository(image).push(alpineImages());
  server.asked();
  assert.deepEqual(await withFreshDaemon(digest), unlocked);
  assert.deepEqual(server.asked(), ['busybox-1.35-r0.apk', lib.fileName]);

  const stale = await tryPkgsmith(root, ['lock', '--check']);
  assert.match(stale.stderr, /out of date[^]*- "lib-1.0-r0"[^]*\+ "lib-2.0-r0"/);
  assert.deepEqual([stale.code, lockIn(root)], [1, written]);
  await pkgsmith(root, ['lock']);
  assert.equal((await build(root, 'a')).files.version, '2.0-r0');
});

test('a lock keeps the entries of other platforms, and the command writes what the target writes', async () => {
  const server = await serveRepository([small('lib')]);
  const arch = FOREIGN === 'arm64' ? 'aarch64' : 'x86_64';
  Object.assign(server.files, repositoryOf([small('lib', '7-r0', { arch })], KEY.privateKey, arch));
  const root = rootTree([server.url], { 'a/pkg.yaml': { name: 'a', variant: 'apk', install: ['lib'] } });
  const { files } = await build(root, 'all/lock', { opts: { platform: 'linux/amd64,linux/arm64' } });
  for (const platform of [FOREIGN, NATIVE]) await pkgsmith(root, ['lock', `--target-platform=linux/${platform}`]);
  assert.deepEqual(files, { 'Pkgfile.lock': lockIn(root) });
  assert.deepEqual(JSON.parse(lockIn(root)).architectures[arch].roots.a.packages, ['lib-7-r0']);
});

test('what a lock lacks, a file that differs from it, and a merge conflict in it are errors', async () => {
  const lib = small('lib', '3-r0');
  const server = await serveRepository([lib, small('more')]);
  const root = rootTree([server.url], { 'a/pkg.yaml': onRoot('a', ['lib'], []) });
  await pkgsmith(root, ['lock']);
  const written = lockIn(root);

  write(root, { 'Pkgfile.lock': written.replace(hash('sha256', lib.bytes), 'f'.repeat(64)) });
  assert.match((await failure(root, 'a')).error, /lib 3-r0 from .*SHA-256 is not f{64}.*the hash in Pkgfile.lock/);
  server.files[`${MACHINE}/${lib.fileName}`] = undefined;
  assert.match((await failure(root, 'a')).error, /cannot download lib 3-r0 .*it is gone/);

  write(root, { 'Pkgfile.lock': written, 'a/pkg.yaml': onRoot('a', ['more'], []) });
  assert.match(
    (await failure(root, 'a')).error,
    /a\/pkg.yaml:5:5: .*Pkgfile.lock lacks more; renew it with `pkgsmith lock`/,
  );

  write(root, { 'Pkgfile.lock': written.replace('  "arch', '<<<<<<< HEAD\n  "arch') });
  assert.match((await failure(root, 'a')).error, /Pkgfile.lock:3:1: .*merge conflict/);
});
