import assert from 'node:assert/strict';
import { test } from 'node:test';
import { busyboxApk } from '../../sandbox/debian-apks';
import { FRONTEND, pkgfile, recipe, SIGN_OF_FAILURE, tree } from '../../support/build';
import { NONCE, temporary } from '../../support/files';
import { succeed } from '../../support/process';
import { onRoot, rootTree, serveRepository, small } from '../../support/roots';
import { serve } from '../../support/server';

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

async function plainProgress(root, target) {
  const locals = [`--local=context=${root}`, `--local=dockerfile=${root}`];
  const options = [`source=${FRONTEND}`, 'filename=Pkgfile', `target=${target}`].map((option) => `--opt=${option}`);
  return (await succeed('buildctl', ['build', '--progress=plain', '--frontend=gateway.v0', ...locals, ...options]))
    .stderr;
}

test('the plain progress prints a warning in every run', async () => {
  const root = tree({ 'a/pkg.yaml': recipe('a', ['true'], { colour: 'red' }) });
  for (let run = 0; run < 8; run++) assert.equal((await plainProgress(root, 'a')).match(/WARN: .*colour/g)?.length, 1);
});

test('a repository that is not published yet shows no error', async () => {
  const { url } = await serve({});
  const formats = ['apk', 'deb', 'rpm'];
  const settings = Object.fromEntries(formats.map((format) => [format, { published: `${url}/${format}` }]));
  const root = tree({
    Pkgfile: pkgfile({ maintainer: 'Acme <p@example.org>', ...settings }),
    'one/pkg.yaml': recipe('one', ['mkdir -p /out/opt; echo > /out/opt/one'], { version: '1.0' }),
  });
  for (const format of formats) assert.doesNotMatch(await plainProgress(root, `all/${format}`), SIGN_OF_FAILURE);
});
