import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { KEY_NAME } from '../../sandbox/apk-files';
import { build, failure, pkgfile } from '../../support/build';
import { pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { write } from '../../support/files';
import { newPublisher, stamped, warningsOf } from '../../support/life/publishing';
import { onRoot, rootTree, serveRepository, small } from '../../support/roots';

test('a withdrawn release is in no root, and a lock file that has it is stale', async () => {
  const { url } = await serveRepository([small('lib', '1.0-r0'), small('lib', '1.0-r1')]);
  const root = rootTree([url], { 'app/pkg.yaml': onRoot('app', ['lib'], ['cp /usr/share/lib /out']) });
  await pkgsmith(root, ['lock']);
  assert.deepEqual((await build(root, 'app')).files, { lib: '1.0-r1' });
  const apk = { repositories: [url], keyring: [KEY_NAME] };
  write(root, { Pkgfile: pkgfile({ apk, withdrawn: 'withdrawn.txt' }), 'withdrawn.txt': '# bad\nlib-1.0-r1.apk\n' });
  assert.match((await failure(root, 'app')).error, /lib.1\.0-r1.*withdrawn/);
  assert.notEqual((await tryPkgsmith(root, ['lock', '--check'])).code, 0);
  await pkgsmith(root, ['lock']);
  assert.deepEqual((await build(root, 'app')).files, { lib: '1.0-r0' });
  rmSync(join(root, 'Pkgfile.lock'));
  assert.deepEqual((await build(root, 'app')).files, { lib: '1.0-r0' });
});

test('a release that was deleted from the server leaves the index, and its file is named once', async () => {
  const publisher = await newPublisher('deb', { ...stamped('tool'), ...stamped('old') });
  await publisher.publish();
  const path = 'pool/main/o/old/old_1.0-0_amd64.deb';
  for (const gone of [join(publisher.site, path), join(publisher.root, 'old')]) rmSync(gone, { recursive: true });
  publisher.configure({}, { withdrawn: ['old'] });
  assert.match(warningsOf(await publisher.publish()), new RegExp(`no longer lists ${path}; dists/stable/unlisted.txt`));
  assert.deepEqual(await (await publisher.newClient()).sync(['tool']), ['tool 1.0-0']);
  assert.equal(warningsOf(await publisher.publish()), '');
  assert.ok(readFileSync(join(publisher.site, 'dists/stable/unlisted.txt'), 'utf8').split('\n').includes(path));
});

test('validate reports a spent number and a bad line of the file at their lines', async () => {
  const root = plainTree({
    Pkgfile: 'format: v1alpha2\nwithdrawn: gone.txt\n',
    'gone.txt': 'other-2.0_rc1-r3.apk\r\n\ntool-1.0-r0.apk # bad\n',
    ...stamped('tool'),
  });
  assert.match(
    (await tryPkgsmith(root, ['validate'])).stderr,
    /tool\/pkg.yaml:\d+:\d+: .*is withdrawn.*raise the release/,
  );
  write(root, { 'gone.txt': 'a\ntool_1.0-0_amd64.deb\n' });
  assert.match((await tryPkgsmith(root, ['validate'])).stderr, /gone.txt:2:1: .*a withdrawn release is NAME/);
});

test('an entry can spell its version as any format does', async () => {
  const validate = (entry) =>
    tryPkgsmith(
      plainTree({
        Pkgfile: `format: v1alpha2\nwithdrawn: ["${entry}"]\n`,
        ...stamped('lib', 1, { version: '1.0_rc1' }),
      }),
      ['validate'],
    );
  for (const version of ['1.0_rc1', '1.0~rc1', '1:1.0~rc1'])
    assert.match((await validate(`lib=${version}-r1`)).stderr, /its number is spent/);
  assert.equal((await validate('lib=1.0~rc2-r1')).code, 0);
  assert.match((await validate('lib=1.0_rc1-r01')).stderr, /a withdrawn release is NAME/);
});
