import assert from 'node:assert/strict';
import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { walk } from '../../../lib/io/files';
import { withOwnFolders } from '../../../programs/packaging/rpm/folders';
import { folder } from '../../support/files';

function choose(paths, { modes = {}, ...settings } = {}) {
  const root = folder(Object.fromEntries(paths.map((path) => [path, ''])));
  for (const [path, mode] of Object.entries(modes)) {
    mkdirSync(join(root, path), { recursive: true });
    chmodSync(join(root, path), mode);
  }
  const all = walk(root).map((entry) => ({ ...entry, owner: settings.owners?.[entry.path] }));
  const spec = { origin: 'acme', foreignFolders: [], ownFolders: [], ...settings };
  const { files, warnings } = withOwnFolders('acme-tools', spec, all);
  return { own: files.filter(({ stat }) => stat.isDirectory()).map(({ path }) => path), warnings };
}

test('an RPM owns no folder into which it only drops a file', () => {
  const dropped = [
    'etc/sudoers.d/admins',
    'etc/cron.daily/cleanup',
    'etc/nginx/conf.d/site.conf',
    'etc/postfix/table',
    'usr/lib/systemd/system/multi-user.target.wants/daemon.service',
    'usr/lib/x86_64-linux-gnu/libx.so.1',
    'usr/lib/python3.12/site-packages/module.py',
    'usr/lib64/nagios/plugins/check_acme',
    'usr/share/icons/hicolor/48x48/apps/logo.png',
    'usr/share/other/rules.d/10-first',
    'usr/lib/cups/backend/printer',
    'var/lib/pgsql/settings',
    'var/spool/cron/root',
  ];
  assert.deepEqual(choose(dropped, { modes: { 'etc/sudoers.d': 0o750 } }).own, []);
});

test('an RPM owns the folders with its name, and those that are empty, have a mode of their own or look unshared', () => {
  const paths = ['etc/acme/conf.d/a', 'etc/vault/key', 'opt/vendor/acme-1.0/bin/a', 'usr/share/words/list'];
  assert.deepEqual(choose(paths, { modes: { 'etc/vault': 0o700, 'var/log/daemon': 0o755 } }).own, [
    'etc/acme',
    'etc/acme/conf.d',
    'etc/vault',
    'opt/vendor/acme-1.0',
    'opt/vendor/acme-1.0/bin',
    'usr/share/words',
    'var/log/daemon',
  ]);
});

test('the two keys correct the guess, and a setting without effect gets a warning', () => {
  const { own, warnings } = choose(['etc/sudoers.d/a', 'usr/share/host/plugins/a', 'usr/bin/a'], {
    owners: { 'usr/bin': [1, 1] },
    foreignFolders: ['usr/share/host/plugins', 'etc/absent'],
    ownFolders: ['etc/sudoers.d'],
  });
  assert.deepEqual(own, ['etc/sudoers.d']);
  assert.deepEqual(
    warnings.map(({ message, place }) => [place, /usr\/bin|etc\/absent/.exec(message)[0]]),
    [
      [1, 'usr/bin'],
      [3, 'etc/absent'],
    ],
  );
});
