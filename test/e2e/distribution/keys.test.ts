// Keys that the builder gets as secrets.
import assert from 'node:assert/strict';
import { createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { newKey } from '../../sandbox/apk-files';
import { pkgsmith, plainTree } from '../../support/cli';
import { filesIn, NONCE, temporary } from '../../support/files';
import { newGpg } from '../../support/life/keys';
import { newPublisher, secretFlag, stamped } from '../../support/life/publishing';
import { succeed } from '../../support/process';

const PASSPHRASE = `open ${NONCE}`;
const gpg = newGpg();

const PROTECTED_KEYS = {
  apk() {
    const { publicKey, privateKey } = newKey();
    const options = { type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase: PASSPHRASE };
    return { publicKey, privateKey: createPrivateKey(privateKey).export(options) };
  },
  deb: () => gpg.newKey('protected', { passphrase: PASSPHRASE }),
};

for (const [format, makeKey] of Object.entries(PROTECTED_KEYS)) {
  test(`a passphrase opens the key of a ${format} repository, and neither reaches a log, a layer or a cache`, async () => {
    const key = await makeKey();
    const publisher = await newPublisher(format, stamped('tool'), key);
    const id = format === 'apk' ? 'apk-passphrase' : 'gpg-passphrase';
    const missing = await publisher.failure();
    assert.match(missing.logs, new RegExp(`has a passphrase; pass that with --secret id=${id}`));
    const wrong = await publisher.failure({ flags: [secretFlag(id, `not ${PASSPHRASE}`)] });
    assert.match(wrong.logs, /is not the passphrase of the key/);

    const cache = temporary();
    const exported = `--export-cache=type=local,mode=max,compression=uncompressed,force-compression=true,dest=${cache}`;
    const right = await publisher.build({ flags: [secretFlag(id, `${PASSPHRASE}\n`), exported] });
    const cached = Object.values(filesIn(cache, 'latin1')).join();
    assert.match(cached, /tool 0/, 'the layers of the cache can be searched');
    const seen = [missing, wrong, right].map(({ logs, error, vertices, files }) =>
      JSON.stringify([logs, error, vertices, files]),
    );
    for (const secret of [PASSPHRASE, key.privateKey.split('\n').at(-6)])
      assert.ok(![cached, ...seen].some((text) => text.includes(secret)));
  });
}

test('a key that has expired signs again once it is extended, with the secret as it was', async () => {
  const lastYear = Math.floor(Date.now() / 1000) - 365 * 86400;
  const key = await gpg.newKey('expired', { expiry: '30d', flags: [`--faked-system-time=${lastYear}`] });
  const publisher = await newPublisher('deb', stamped('tool'), key);
  assert.match((await publisher.failure()).logs, /acme.asc.*expired/);
  await gpg.gpg(['--quick-set-expire', key.fingerprint, '1y']);
  const keys = { 'acme.asc': await gpg.exported(key.fingerprint) };
  publisher.write(keys);
  await publisher.publish();
  assert.deepEqual(await (await publisher.newClient(keys)).sync(['tool']), ['tool 1.0-0']);
});

test('keygen makes an RSA key without critical subpackets, and its signatures have none', async () => {
  const [root, keys] = [plainTree({}), temporary()];
  await pkgsmith(root, ['keygen', '--name=acme', `--output=${keys}`]);
  const [publicKey, privateKey] = [join(root, 'acme.asc'), join(keys, 'acme.private.asc')].map((path) =>
    readFileSync(path, 'utf8'),
  );
  const { out } = await (await newPublisher('rpm', stamped('tool'), { publicKey, privateKey })).build();
  for (const path of [join(root, 'acme.asc'), join(out, 'repodata/repomd.xml.asc')]) {
    const packets = await gpg.gpg(['--list-packets', path]);
    assert.match(packets, /signature packet: algo 1,[^]*hashed subpkt 2 /);
    assert.doesNotMatch(packets, /critical/);
  }

  await pkgsmith(root, ['keygen', '--next', '--name=acme-2', `--output=${keys}`]);
  const { stdout } = await succeed('ls', [root]);
  assert.equal(stdout.split('\n').filter((name) => name.startsWith('acme-2.')).length, 2);
});
