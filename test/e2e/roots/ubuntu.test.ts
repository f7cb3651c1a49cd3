// Roots from servers on loopback that are laid out like Ubuntu's.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debianMirror } from '../../sandbox/debian-mirror';
import { FOREIGN, NATIVE } from '../../sandbox/host';
import { build, failure, pkgfile, tree } from '../../support/build';
import { pkgsmith } from '../../support/cli';
import { DEBIAN_KEYS, onDebian } from '../../support/debs';
import { write } from '../../support/files';
import { serve } from '../../support/server';
import {
  expectedAddresses,
  lockedAddresses,
  serveUbuntu,
  UBUNTU_REQUESTS,
  UBUNTU_VERSIONS,
} from '../../support/ubuntu';

test("a root is installed from Ubuntu's pockets, with and without a lock", async () => {
  const ubuntu = await serveUbuntu();
  // Debian's mirror supplies a dpkg that runs, and the other essential packages.
  const repositories = [`[signed-by=debian.gpg] ${debianMirror()} bookworm main`, ...ubuntu.lines('keys/ubuntu.gpg')];
  const root = tree({
    Pkgfile: pkgfile({ deb: { repositories } }),
    ...DEBIAN_KEYS,
    'keys/ubuntu.gpg': ubuntu.key,
    'a/pkg.yaml': onDebian('a', UBUNTU_REQUESTS, ['cp /opt/* /out']),
  });
  assert.deepEqual((await build(root, 'a')).files, UBUNTU_VERSIONS);
  write(root, (await build(root, 'all/lock')).files);
  assert.deepEqual((await build(root, 'a')).files, UBUNTU_VERSIONS);
  assert.deepEqual(ubuntu.ports.requests, []);
});

test('the frontend locks each architecture from its own server, with only the key of the line', async () => {
  const ubuntu = await serveUbuntu();
  const { url } = await serve({ 'ubuntu.gpg': ubuntu.key });
  const treeOf = (repositories) =>
    tree({
      Pkgfile: pkgfile({ deb: { repositories, keyring: ['ubuntu.gpg'] } }),
      ...DEBIAN_KEYS,
      'ubuntu.gpg': ubuntu.key,
      'a/pkg.yaml': onDebian('a', UBUNTU_REQUESTS, []),
    });
  const platform = `linux/${NATIVE},linux/${FOREIGN}`;
  const root = treeOf(ubuntu.lines(`${url}/ubuntu.gpg`));
  const { files, warnings } = await build(root, 'all/lock', { opts: { platform } });
  // BuildKit itself warns that one result stands for two platforms.
  for (const { text } of warnings) assert.match(text, /^Multiple platforms requested/);
  assert.deepEqual(lockedAddresses(files['Pkgfile.lock']), expectedAddresses(ubuntu));
  write(root, files);
  await pkgsmith(root, ['lock', '--check', `--target-platform=${platform}`]);

  const unlimited = await failure(treeOf(ubuntu.lines('ubuntu.gpg', '')), 'all/lock', { opts: { platform } });
  assert.match(unlimited.error, new RegExp(`Pkgfile:\\d+:\\d+: cannot use the index .*\\[arch-=${FOREIGN}\\]`));
  const distrusted = await failure(treeOf(ubuntu.lines('debian.gpg')), 'all/lock');
  assert.match(distrusted.error, /Pkgfile:\d+:\d+: .*is not among the keys that "signed-by" selects/);
});
