// `pkgsmith sign`, with the private key outside the builder.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { createHash, createPublicKey } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { readKey } from 'openpgp';
import { KEY_NAME } from '../../sandbox/apk-files';
import { findOnPath } from '../../sandbox/host';
import { BUNDLE, pkgsmith, tryPkgsmith } from '../../support/cli';
import { filesIn, folder } from '../../support/files';
import { newGpg } from '../../support/life/keys';
import { keyNameOf, newKeyFor, newPublisher, stamped } from '../../support/life/publishing';
import { KEY, onRoot, serveRepository } from '../../support/roots';

const UNSIGNED = { args: { PKGSMITH_UNSIGNED: 1 } };
const TWO_PLATFORMS = { ...UNSIGNED, opts: { platform: 'linux/amd64,linux/arm64' } };
const RECIPES = { ...stamped('tool', 0, { rpm: { provides: ['/bin/sh'] } }), ...stamped('data', 0, { noarch: true }) };
const gpg = newGpg();
const { env } = gpg;

/** The public half of an RSA key that gpg holds, in the form that the format's clients take. */
async function publicKeyFor(format, { publicKey }) {
  if (format !== 'apk') return { publicKey };
  const { n, e } = (await readKey({ armoredKey: publicKey })).keyPacket.publicParams;
  const key = { kty: 'RSA', n: Buffer.from(n).toString('base64url'), e: Buffer.from(e).toString('base64url') };
  return { publicKey: createPublicKey({ key, format: 'jwk' }).export({ type: 'spki', format: 'pem' }) };
}

for (const format of ['apk', 'deb', 'rpm']) {
  const skip = format === 'apk' && !findOnPath('apk') && "apk-tools' apk is not on PATH";
  test(
    `gpg's agent signs two releases of a ${format} repository, and then all of it with a new key`,
    { skip },
    async () => {
      const publisher = await newPublisher(
        format,
        RECIPES,
        await publicKeyFor(format, await gpg.newKey(`old ${format}`)),
      );
      for (const release of [0, 1]) {
        publisher.write(stamped('extra', release));
        const { out } = await publisher.build(TWO_PLATFORMS);
        assert.match(
          (await pkgsmith(publisher.root, ['sign', out], { env })).stdout,
          /^signed 2 indexes and \d packages?$/m,
        );
        assert.deepEqual(
          Object.keys(filesIn(out)).filter((path) => path.endsWith('unsigned.txt')),
          [],
        );
        for (const platform of readdirSync(out)) publisher.copy(join(out, platform));
      }
      const listed = ['data 1.0-0', 'extra 1.0-0', 'extra 1.0-1', 'tool 1.0-0'];
      assert.deepEqual(await (await publisher.newClient(undefined, 'arm64')).sync(['tool', 'data', 'extra']), listed);

      const next = await gpg.newKey(`new ${format}`, { algorithm: format === 'deb' ? 'ed25519' : 'rsa2048' });
      const keys = { [keyNameOf(format, 'next')]: (await publicKeyFor(format, next)).publicKey };
      publisher.write(keys);
      publisher.configure({ publicKey: keyNameOf(format, 'next') });
      await pkgsmith(publisher.root, ['sign', '--resign', publisher.site], { env });
      assert.deepEqual(await (await publisher.newClient(keys)).sync(['tool', 'data', 'extra']), listed);
      const again = await publisher.build(UNSIGNED);
      assert.deepEqual(
        Object.keys(again.files).filter((path) => path.endsWith(`.${format}`)),
        [],
      );
    },
  );
}

test('a wrong passphrase, a failing or wrong signer, and an interruption leave the folder as it was', async () => {
  const key = await gpg.newKey('protected', { passphrase: 'right' });
  const { root, build } = await newPublisher('rpm', RECIPES, { publicKey: key.publicKey });
  const { out } = await build(UNSIGNED);
  const before = filesIn(out, 'latin1');
  const files = folder({ right: 'right\n', wrong: 'wrong\n' });
  await gpg.forgetPassphrases();
  const cases = [
    [[`--passphrase-file=${files}/wrong`], /gpg has failed with exit code 2: .*[Bb]ad passphrase/],
    [['--command=exit 3'], /the command for acme.asc has failed with exit code 3/],
    [['--command=head -c 256 /dev/zero | tr "\\0" x'], /acme.asc does not verify the signature that the command/],
    [['--command=true'], /the command for acme.asc has written 0 bytes/],
  ];
  for (const [flags, message] of cases) {
    const { code, stderr } = await tryPkgsmith(root, ['sign', out, ...flags], { env });
    assert.equal(code, 1, stderr);
    assert.match(stderr, message);
    assert.match(stderr, /; nothing was changed/);
  }
  assert.match(
    (await tryPkgsmith(root, ['sign', out], { env: newGpg().env })).stderr,
    /gpg has no private key for acme.asc/,
  );

  const child = spawn(process.execPath, [BUNDLE, 'sign', out, '--command=echo waiting >&2; exec sleep 60'], {
    cwd: root,
  });
  await once(child.stderr, 'data');
  child.kill('SIGINT');
  assert.deepEqual(await once(child, 'exit'), [130, null]);
  assert.deepEqual(filesIn(out, 'latin1'), before);

  const { stdout } = await pkgsmith(root, ['sign', out, `--passphrase-file=${files}/right`], { env });
  assert.equal(stdout, 'signed 1 index and 2 packages\n');
  assert.match(readFileSync(join(out, 'repodata/repomd.xml.asc'), 'utf8'), /BEGIN PGP SIGNATURE/);
});

test('lock takes the new hash of a published APK that was signed anew', async () => {
  const publisher = await newPublisher('apk', stamped('tool'));
  await publisher.publish();
  const { url } = await serveRepository([]);
  const { publicKey, privateKey } = await newKeyFor('apk');
  const command = `openssl pkeyutl -sign -inkey ${folder({ key: privateKey })}/key -pkeyopt digest:sha256`;
  rmSync(join(publisher.root, 'tool'), { recursive: true });
  const withKeys = (names) =>
    publisher.configure({ publicKey: names, repositories: [url, publisher.url], keyring: [KEY_NAME, ...names] });
  publisher.write({
    [KEY_NAME]: KEY.publicKey,
    'next.rsa.pub': publicKey,
    'app/pkg.yaml': onRoot('app', ['tool'], ['cp /usr/share/tool/stamp /out']),
  });
  withKeys(['acme.rsa.pub']);
  await pkgsmith(publisher.root, ['lock']);
  withKeys(['next.rsa.pub']);
  await pkgsmith(publisher.root, ['sign', '--resign', publisher.site, '--command', command]);
  await pkgsmith(publisher.root, ['lock']);
  const hash = createHash('sha256').update(readFileSync(join(publisher.site, 'x86_64/tool-1.0-r0.apk')));
  assert.ok(readFileSync(join(publisher.root, 'Pkgfile.lock'), 'utf8').includes(hash.digest('hex')));
  assert.deepEqual((await publisher.build({}, 'app')).files, { stamp: 'tool 0' });
});
