import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { MACHINE } from '../../sandbox/apk-files';
import { build, failure, pkgfile, recipe, tree } from '../../support/build';
import { pkgsmith } from '../../support/cli';
import { makeDeb, onDebian } from '../../support/debs';
import { checksums, NONCE } from '../../support/files';
import { onRoot, rootTree, serveRepository, small } from '../../support/roots';
import { serve, stalling } from '../../support/server';
import { repositoryLike } from '../../support/unusual-repositories';

const IMPATIENT = { args: { PKGSMITH_DOWNLOAD_TIMEOUT: 2 } };
const STALLED = (place, name) => new RegExp(`${place}:\\d+:\\d+: cannot .*${name}.*: the server has stalled`);

const contentFor = (name) => `${name} ${NONCE}`.padEnd(400);
const treeWith = (source, files) =>
  tree({
    'a/pkg.yaml': recipe('a', [{ sources: [{ destination: 'file', ...source }], build: ['cp file /out'] }]),
    ...files,
  });

test('a server that stalls', { concurrency: 4 }, async (t) => {
  const cases = {
    async 'fails a source at its line'() {
      const content = contentFor('always');
      const { url } = await serve({ file: stalling(content) });
      const { error } = await failure(treeWith({ url: `${url}/file`, ...checksums(content) }), 'a', IMPATIENT);
      assert.match(error, STALLED('pkg.yaml', 'file'));
    },
    async 'is asked again if only one connection stalls'() {
      const content = contentFor('once');
      const { url } = await serve({ file: stalling(content, 1) });
      const { files } = await build(treeWith({ url: `${url}/file`, ...checksums(content) }), 'a', IMPATIENT);
      assert.equal(files.file, content);
    },
    async 'gives way to a mirror'() {
      const content = contentFor('mirror');
      const { url } = await serve({ 'main/file': stalling(content), 'mirror/file': content });
      const Pkgfile = pkgfile({ mirrors: { [`${url}/main`]: [`${url}/mirror`] } });
      const root = treeWith({ url: `${url}/main/file`, ...checksums(content) }, { Pkgfile });
      assert.equal((await build(root, 'a', IMPATIENT)).files.file, content);
    },
    async 'is told from one that is slow'() {
      const content = contentFor('slow');
      const slowly = async (_, response) => {
        for (const piece of content.match(/.{10}/g)) await sleep(200, response.write(piece));
        response.end();
      };
      const { url } = await serve({ file: slowly });
      const { files, vertices } = await build(treeWith({ url: `${url}/file`, ...checksums(content) }), 'a', IMPATIENT);
      assert.equal(files.file, content);
      assert.equal(
        new Set(vertices.filter(({ name }) => /\[a download/.test(name)).map(({ digest }) => digest)).size,
        1,
      );
    },
    async 'fails a git source'() {
      const { url } = await serve(new Proxy({}, { get: () => stalling(contentFor('git')) }));
      const root = treeWith({ git: `${url}/x.git`, commit: checksums(NONCE).sha256.slice(0, 40), destination: '.' });
      assert.match((await failure(root, 'a', IMPATIENT)).error, STALLED('pkg.yaml', 'x.git'));
    },
    async 'fails a remote context'() {
      const { url } = await serve({ 'tree.tar': stalling(contentFor('context')) });
      const { error } = await failure(tree({}), 'a', { ...IMPATIENT, opts: { context: `${url}/tree.tar` } });
      assert.match(error, /tree.tar": the server has stalled/);
    },
  };
  for (const [name, isLocked] of [['APKINDEX.tar.gz'], ['lib-1-r0.apk'], ['lib-2-r0.apk', true]]) {
    cases[`fails ${name}`] = async () => {
      const { url, files } = await serveRepository([small('lib', isLocked ? '2-r0' : '1-r0')]);
      const root = rootTree([url], { 'a/pkg.yaml': onRoot('a', ['lib'], []) });
      if (isLocked) await pkgsmith(root, ['lock']);
      files[`${MACHINE}/${name}`] = stalling(files[`${MACHINE}/${name}`]);
      assert.match((await failure(root, 'a', IMPATIENT)).error, STALLED('Pkgfile', name));
    };
  }
  for (const name of ['InRelease', 'Packages.gz', '.deb']) {
    cases[`fails ${name}`] = async () => {
      const { files, keyring, line } = await repositoryLike([
        makeDeb('dpkg', '1', { Essential: 'yes', Section: name }),
      ]);
      const path = Object.keys(files).find((one) => one.endsWith(name));
      const { url } = await serve({ ...files, [path]: stalling(files[path]) });
      const deb = { repositories: [`${url} ${line}`], keyring: ['key'] };
      const root = tree({ Pkgfile: pkgfile({ deb }), key: keyring, 'a/pkg.yaml': onDebian('a', [], []) });
      assert.match((await failure(root, 'a', IMPATIENT)).error, STALLED('Pkgfile', ''));
    };
  }
  await Promise.all(Object.entries(cases).map(([name, check]) => t.test(name, { timeout: 180_000 }, check)));
});
