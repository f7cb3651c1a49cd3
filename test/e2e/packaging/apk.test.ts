// Checked with openssl and GNU tar. test/slow/apk-client.test.ts gives the same repository to apk itself.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { Repository } from '../../sandbox/registry';
import { toolchainImages } from '../../sandbox/stand-ins';
import { build, failure, pkgfile, recipe, REGISTRY, tree } from '../../support/build';
import { bare } from '../../support/cli';
import { filesIn, folder, hash, temporary, write } from '../../support/files';
import { keyPair, MACHINE, members, zlibDistribution } from '../../support/packaging';
import { execute, succeed } from '../../support/process';

const signedBy = ({ publicKey }) => ({
  Pkgfile: pkgfile({ apk: { publicKey: 'keys/test.rsa.pub' } }),
  'keys/test.rsa.pub': publicKey,
});
const fileOf = async (member, name) => (await execute('tar', ['-xO', name], { input: gunzipSync(member) })).bytes;

async function verifies({ keys }, signatureMember, signed) {
  const signature = join(
    folder({ signature: await fileOf(signatureMember, '.SIGN.RSA256.test.rsa.pub') }),
    'signature',
  );
  return (
    (
      await execute('openssl', ['dgst', '-sha256', '-verify', join(keys, 'test.rsa.pub'), '-signature', signature], {
        input: signed,
      })
    ).code === 0
  );
}

test('zlib splits in two, and minigzip gets a signed repository with what it needs', async () => {
  const key = keyPair();
  const root = tree({ ...(await zlibDistribution()), ...signedBy(key) });
  assert.deepEqual(
    Object.keys((await build(root, 'zlib')).files).map((path) => path.replace(/1\.2.*/, 'X')),
    ['usr/lib/libz.so.1', 'usr/lib/libz.so.X'],
  );
  const development = Object.keys((await build(root, 'zlib-dev')).files);
  for (const path of ['usr/include/zlib.h', 'usr/lib/libz.a', 'usr/lib/libz.so', 'usr/lib/pkgconfig/zlib.pc'])
    assert.ok(development.includes(path), path);
  const { needs } = JSON.parse((await build(root, 'minigzip/report')).files['report.json']);
  assert.equal(needs.find(({ name }) => name === 'so:libz.so.1').suppliedBy, 'zlib');

  const { out, files, warnings } = await build(root, 'minigzip/apk', { flags: key.flags });
  assert.deepEqual(
    Object.keys(files),
    ['APKINDEX.tar.gz', 'libc-1.0-r0.apk', 'minigzip-1.2.13-r2.apk', 'zlib-1.2.13-r0.apk'].map(
      (name) => `${MACHINE}/${name}`,
    ),
  );
  assert.deepEqual(warnings, []);
  const [indexSignature, index] = members(readFileSync(join(out, MACHINE, 'APKINDEX.tar.gz')));
  assert.ok(await verifies(key, indexSignature, index));
  assert.ok(!(await verifies(keyPair(), indexSignature, index)));
  const records = String(await fileOf(index, 'APKINDEX'))
    .trim()
    .split('\n\n')
    .map((record) => Object.fromEntries(record.split('\n').map((line) => [line[0], line.slice(2)])));
  for (const record of records) {
    const apk = readFileSync(join(out, MACHINE, `${record.P}-${record.V}.apk`));
    const [signature, control, data] = members(apk);
    assert.ok(await verifies(key, signature, control));
    assert.deepEqual(
      [record.C, Number(record.S)],
      [`Q1${createHash('sha1').update(control).digest('base64')}`, apk.length],
    );
    assert.match(
      String(await fileOf(control, '.PKGINFO')),
      new RegExp(`^pkgname = ${record.P}\n[^]*\ndatahash = ${hash('sha256', data)}\n$`),
    );
  }
  assert.match(records[1].D, /^so:ld-linux\S+ so:libc.so.6 so:libz.so.1 zlib$/);
  assert.deepEqual([records[2].p, records[2].T, records[2].L], ['so:libz.so.1=1', 'Compression library', 'Zlib']);

  const [, devIndex] = members(
    readFileSync(join((await build(root, 'zlib/apk', { flags: key.flags })).out, MACHINE, 'APKINDEX.tar.gz')),
  );
  assert.match(
    String(await fileOf(devIndex, 'APKINDEX')),
    /P:zlib-dev\n[^]*o:zlib\n.*\nD:so:libz.so.1 zlib=1.2.13-r0\np:pc:zlib=1.2.13-r0\n/,
  );
});

test('modes, links, long and odd names and extended attributes survive splitting and packing', async () => {
  const image = await new Repository(`${REGISTRY}/toolchain:attr`).push(toolchainImages(['attr']));
  const long = `${'d'.repeat(120)}/${'f'.repeat(120)}`;
  const make = `mkdir -p /out/part/$(dirname ${long}); cd /out/part; echo long > ${long}; echo x > file; chmod 640 file; ln file hard; ln -s ${long} soft; mkfifo pipe; touch $'\\xff\\n'; setfattr -n user.binary -v 0xff000a3d file; setfattr -n user.a -v dir .; touch ../own`;
  const root = tree({
    'a/pkg.yaml': recipe('a', [make], {
      version: '1',
      dependencies: [{ image }],
      subpackages: [{ name: 'a-part', paths: ['part'] }],
    }),
  });
  const apk = readFileSync(join((await build(root, 'a/apk')).out, MACHINE, 'a-part-1-r0.apk'));
  const [, data, signature] = members(apk);
  assert.equal(signature, undefined);
  const out = temporary();
  await succeed('tar', ['-xzp', '--xattrs', '-C', out], { input: data });
  const at = (name) => statSync(join(out, 'part', name));
  assert.deepEqual(
    [at('file').mode & 0o777, at('file').ino, at('pipe').isFIFO(), readFileSync(join(out, 'part/soft'), 'utf8')],
    [0o640, at('hard').ino, true, 'long\n'],
  );
  assert.ok(statSync(Buffer.from(`${out}/part/\xff\n`, 'latin1')).isFile());
  const attributes =
    'import os, sys; print(os.getxattr(sys.argv[1] + "/file", "user.binary").hex(), os.getxattr(sys.argv[1], "user.a"))';
  assert.equal((await succeed('python3', ['-c', attributes, join(out, 'part')])).stdout, "ff000a3d b'dir'\n");
  assert.ok(gunzipSync(data).includes(`APK-TOOLS.checksum.SHA1=${hash('sha1', 'x\n')}\n`));
});

test('a missing or wrong key is an error even with a warm cache, and a new key signs anew', async () => {
  const [first, second] = [keyPair(), keyPair()];
  const root = tree({ 'a/pkg.yaml': bare('a', { version: '1' }), 'a/file': '', ...signedBy(first) });
  await build(root, 'a/apk', { flags: first.flags });
  const missing = await failure(root, 'a/apk');
  assert.match(missing.logs, /the secret "apk-signing-key" is not given/);
  assert.match(missing.error, />>> +publicKey/);
  assert.match(
    (await failure(root, 'a/apk', { flags: second.flags })).logs,
    /does not match the public key test.rsa.pub/,
  );

  const { out } = await build(write(root, signedBy(second)), 'a/apk', { flags: second.flags });
  for (const bytes of Object.values(filesIn(out, 'latin1')))
    assert.ok(await verifies(second, ...members(Buffer.from(bytes, 'latin1'))));
  assert.match(
    (await failure(write(root, { 'keys/test.rsa.pub': second.privateKey }), 'a/apk')).error,
    /Pkgfile:4:14: .* is a private key/,
  );
});

test('a version that APK cannot express, or none, is an error at its line, but only for packaging', async () => {
  const root = tree({
    'a/pkg.yaml': bare('a', { version: '9.9p1', dependencies: [{ stage: 'b', runtime: true }] }),
    'b/pkg.yaml': bare('b'),
  });
  const { error } = await failure(root, 'a/apk');
  assert.match(
    error,
    /a\/pkg.yaml:5:10: APK cannot express the version "9.9p1"; write 9.9_p1\nb\/pkg.yaml:1:7: "b" needs a "version"/,
  );
  await build(root, 'a');
});
