import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import Ajv from 'ajv';
import { formatLockFile, readLockFile } from '../../../roots/lock/file';
import { KEY_NAME, makeApk, newKey, repositoryOf } from '../../sandbox/apk-files';
import { commitAll, pkgsmith, plainTree } from '../../support/cli';
import { hash, write } from '../../support/files';
import { faults } from '../../support/memory';
import { serve } from '../../support/server';

const read = (text) => readLockFile({ path: 'Pkgfile.lock', bytes: Buffer.from(text) });

test('a lock of version 1 is read and written back unchanged', () => {
  const text = readFileSync('test/unit/roots/version-1.lock', 'utf8');
  assert.equal(formatLockFile(read(text)), text);
  assert.equal(formatLockFile(read(`\ufeff${text.replaceAll('\n', '\r\n')}`)), text);
  assert.throws(() => read(text.replace('"version": 1', '"version": 4')), /:2:3: .*version 4 of the format/);
  assert.throws(() => read(text.replace(/"sha256":"\w/, '"sha256":"x')), /:9:\d+: .*sha256 must match/);
  assert.throws(
    () => read(text.replace('"lib-1.0-r0": ', '"lib-2.0-r0": ')),
    /has lib-1.0-r0, which is not among the packages/,
  );
  assert.throws(() => read(text.slice(0, 300)), /it is not JSON/);
});

test('the command locks an image behind a token, and its lock fits the published schema', async () => {
  const manifest = '{"schemaVersion":2}';
  const server = await serve({
    'token?service=test': '{"token":"t"}',
    'v2/base/manifests/1': ({ headers }, response) =>
      headers.authorization === 'Bearer t'
        ? response.end(manifest)
        : response.writeHead(401, { 'www-authenticate': `Bearer realm="${server.url}/token",service="test"` }).end(),
  });
  const image = `127.0.0.1:${server.port}/base:1`;
  const key = newKey();
  const root = plainTree({
    Pkgfile: { format: 'v1alpha2', apk: { repositories: ['os'], keyring: [KEY_NAME] } },
    [KEY_NAME]: key.publicKey,
    'a/pkg.yaml': { name: 'a', variant: 'apk', install: ['lib'], dependencies: [{ image }], finalize: [{}] },
  });
  write(join(root, 'os'), repositoryOf([makeApk('lib')], key.privateKey));
  await pkgsmith(root, ['lock']);
  const lock = JSON.parse(readFileSync(join(root, 'Pkgfile.lock'), 'utf8'));
  assert.deepEqual(Object.values(lock.architectures)[0].images, { [image]: `sha256:${hash('sha256', manifest)}` });
  assert.ok(new Ajv().validate(JSON.parse((await pkgsmith(root, ['schema', 'Pkgfile.lock'])).stdout), lock));
  const graph = await pkgsmith(root, ['llb', '-t', 'a', '--json', '--build-arg=BUILDKIT_SYNTAX=pkgsmith']);
  assert.ok(graph.stdout.includes(`${image}@sha256:`));
});

test('bad APK keys are reported at their lines', async () => {
  const found = await faults({
    Pkgfile: 'format: v1alpha2\napk:\n  repositories:\n    - https://user:secret@host/os\n    - ../os\n',
    'a/pkg.yaml': 'name: a\nvariant: apk\ninstall: ["a b"]\n',
    'b/pkg.yaml': 'name: b\nvariant: apk\napk:\n  provides: ["x>1"]\n  triggers: [/a]\n  owners: {a: root}\n',
  });
  assert.deepEqual(
    found.map((fault) => /^\S+?:\d+/.exec(fault)[0]),
    ['Pkgfile:4', 'Pkgfile:5', 'b/pkg.yaml:4', 'b/pkg.yaml:6', 'b/pkg.yaml:5', 'a/pkg.yaml:3'],
  );
  assert.doesNotMatch(found.join(), /secret@/);
});

test('an unchanged root with packages of the tree keeps every locked package, though fewer would do', async () => {
  const key = newKey();
  const root = plainTree({
    Pkgfile: { format: 'v1alpha2', apk: { repositories: ['os'], keyring: [KEY_NAME] } },
    [KEY_NAME]: key.publicKey,
    'own/pkg.yaml': { name: 'own', version: '1', variant: 'scratch', finalize: [{}] },
    'a/pkg.yaml': { name: 'a', variant: 'apk', install: ['own', 'app'], finalize: [{}] },
    'b/pkg.yaml': { name: 'b', variant: 'apk', install: ['best'], finalize: [{}] },
  });
  const providing = (name, provider_priority) => makeApk(name, '1-r0', { provides: ['sh'], provider_priority });
  const apks = [makeApk('app', '1-r0', { depend: ['sh', 'other'] }), providing('best', 9), providing('other', 1)];
  write(join(root, 'os'), repositoryOf(apks, key.privateKey));
  await pkgsmith(root, ['lock']);
  const lock = JSON.parse(readFileSync(join(root, 'Pkgfile.lock'), 'utf8'));
  const { packages } = Object.values(lock.architectures)[0].roots.a;
  assert.deepEqual(packages, ['app-1-r0', 'other-1-r0']);
  packages.push('best-1-r0');
  write(root, { 'Pkgfile.lock': JSON.stringify(lock) });
  const graph = await pkgsmith(root, ['llb', '-t', 'a', '--json', '--build-arg=BUILDKIT_SYNTAX=pkgsmith']);
  assert.match(graph.stdout, /best-1-r0.apk/);
});

test('a renewed lock affects the melange files whose roots have changed, and why names the package', async () => {
  const key = newKey();
  const on = (name, needed) => ({
    package: { name, version: '1', epoch: 0 },
    environment: { contents: { packages: [needed] } },
    pipeline: [{ runs: 'make' }],
  });
  const root = plainTree({
    Pkgfile: { format: 'v1alpha2', melange: {}, apk: { repositories: ['os'], keyring: [KEY_NAME] } },
    [KEY_NAME]: key.publicKey,
    'a.yaml': on('a', 'moving'),
    'b.yaml': on('b', 'still'),
    'c.yaml': on('c', 'a'),
  });
  const still = makeApk('still');
  const lockWith = async (version) => {
    write(join(root, 'os'), repositoryOf([makeApk('moving', version), still], key.privateKey));
    await pkgsmith(root, ['lock']);
  };
  await lockWith('1-r0');
  await commitAll(root);
  await lockWith('2-r0');
  assert.equal((await pkgsmith(root, ['affected', '--since', 'HEAD'])).stdout, 'a\nc\n');
  assert.match(
    (await pkgsmith(root, ['why', '--since', 'HEAD', '-t', 'c'])).stdout,
    /^the locked package moving was "1-r0" and is "2-r0"\n {2}a -> c\n$/,
  );
});
