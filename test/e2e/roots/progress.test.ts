import assert from 'node:assert/strict';
import { test } from 'node:test';
import { busyboxApk } from '../../sandbox/debian-apks';
import { NONCE, temporary } from '../../support/files';
import { succeed } from '../../support/process';
import { onRoot, rootTree, serveRepository, small } from '../../support/roots';

test('the progress shows no download of an APK once the steps have begun', async () => {
  // BuildKit shows a download again when another build joins it, so no other test may have one of these APKs.
  const repository = await serveRepository([small('one'), small('two')], busyboxApk([], { pkgdesc: NONCE }));
  const instructions = ['sleep 0.5', 'sleep 0.5; true', 'echo > /out/file'];
  const root = rootTree([repository.url], { 'a/pkg.yaml': onRoot('a', ['one', 'two'], instructions) });
  const args = ['buildx', 'build', '--progress=plain', '-f', 'Pkgfile', '--target=a', `--output=${temporary()}`, '.'];
  const { stderr } = await succeed('docker', args, { cwd: root });
  const [before, after] = stderr.split(/\[a build 1\/4\](.*)/s);
  assert.match(before, /\[apk\] download one-1.0-r0.apk/);
  assert.doesNotMatch(after, /\[apk\] download/);
});
