import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MACHINE } from '../../sandbox/apk-files';
import { build, failure, recipe, tree } from '../../support/build';
import { commitAll, pkgsmith } from '../../support/cli';
import { checksums, folder, NONCE } from '../../support/files';
import { serveGit } from '../../support/git-server';
import { onRoot, rootTree, serveRepository, small } from '../../support/roots';
import { failingAt, serve } from '../../support/server';

const treeWith = (source) => tree({ 'a/pkg.yaml': recipe('a', [{ sources: [source], build: ['cp file /out'] }]) });

test('a file is tried again after a 503, but not without end, and not after a 404', async () => {
  for (const failing of [[1], [1, 2, 3]]) {
    const content = `${failing} ${NONCE}`;
    const { url } = await serve({ file: failingAt(failing, content) });
    assert.equal((await build(treeWith({ url: `${url}/file`, ...checksums(content) }), 'a')).files.file, content);
  }
  const server = await serve({ file: (_, response) => response.writeHead(503).end() });
  const source = (name) => ({ url: `${server.url}/${name}`, destination: 'file', ...checksums(name + NONCE) });
  assert.match((await failure(treeWith(source('gone')), 'a')).error, /status 404/);
  assert.equal(server.requests.length, 2);
  assert.match((await failure(treeWith(source('file')), 'a')).error, /pkg.yaml:\d+:\d+: cannot use .*status 503/);
});

test('a git source is tried again after a 503', async () => {
  const root = folder({ file: NONCE });
  const commit = await commitAll(root);
  let count = 0;
  const { url } = await serveGit(root, undefined, () => ++count <= 2);
  assert.equal((await build(treeWith({ git: url, commit, destination: '.' }), 'a')).files.file, NONCE);
});

test('an index and an APK are tried again after a 503, with a lock too', async () => {
  for (const isLocked of [false, true]) {
    const lib = small('lib', `${Number(isLocked)}-r0`);
    const server = await serveRepository([lib]);
    const root = rootTree([server.url], { 'a/pkg.yaml': onRoot('a', ['lib'], ['cp /usr/share/lib /out']) });
    if (isLocked) await pkgsmith(root, ['lock']);
    for (const path of [`${MACHINE}/APKINDEX.tar.gz`, `${MACHINE}/${lib.fileName}`])
      server.files[path] = failingAt([1], server.files[path]);
    assert.equal((await build(root, 'a')).files.lib, `${Number(isLocked)}-r0`);
  }
});
