// Needs apk-tools' `apk` on PATH, which Debian does not package.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import { build, pkgfile, tree } from '../support/build';
import { temporary } from '../support/files';
import { keyPair, MACHINE, members, zlibDistribution } from '../support/packaging';
import { execute, succeed } from '../support/process';

test('apk verifies the index, resolves and installs minigzip, and refuses another key or a tampered package', async () => {
  const key = keyPair();
  const root = tree({
    ...(await zlibDistribution()),
    Pkgfile: pkgfile({ apk: { publicKey: 'test.rsa.pub' } }),
    'test.rsa.pub': key.publicKey,
  });
  const { out } = await build(root, 'minigzip/apk', { flags: key.flags });
  const install = async ({ keys }) => {
    const target = temporary();
    const flags = [
      '--root',
      target,
      '--initdb',
      '--no-network',
      '--no-cache',
      '--arch',
      MACHINE,
      '--keys-dir',
      keys,
      '--repository',
      out,
    ];
    const { code, stdout, stderr } = await execute('apk', ['add', ...flags, 'minigzip']);
    return { code, target, output: stdout + stderr };
  };
  const { code, target, output } = await install(key);
  assert.equal(code, 0, output);
  assert.deepEqual(output.match(/(?<=Installing )\S+/g), ['libc', 'zlib', 'minigzip']);
  assert.doesNotMatch(output, /WARNING/);
  assert.equal(
    String(gunzipSync((await succeed('chroot', [target, '/usr/bin/minigzip'], { input: 'installed' })).bytes)),
    'installed',
  );
  assert.match((await install(keyPair())).output, /(BAD|UNTRUSTED) signature/);

  const path = join(out, MACHINE, 'zlib-1.2.13-r0.apk');
  const [signature, control, data] = members(readFileSync(path));
  const tampered = gunzipSync(data);
  tampered[tampered.indexOf('\x7fELF') + 9] ^= 1;
  writeFileSync(path, Buffer.concat([signature, control, gzipSync(tampered)]));
  const refused = await install(key);
  assert.notEqual(refused.code, 0);
  assert.match(refused.output, /zlib-1.2.13-r0: .*(BAD signature|integrity)/);
});
