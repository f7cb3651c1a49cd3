import assert from 'node:assert/strict';
import { cpSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { KEY_NAME, MACHINE, makeApk, repositoryOf } from '../../sandbox/apk-files';
import { FOREIGN } from '../../sandbox/host';
import { Repository } from '../../sandbox/registry';
import { build, failure, FRONTEND, imageName, pull, recipe } from '../../support/build';
import { folder, NONCE, write } from '../../support/files';
import { keyPair } from '../../support/packaging';
import { BUSYBOX, KEY, onRoot, rootTree, serveRepository, small } from '../../support/roots';
import { serve } from '../../support/server';

const LIST = 'echo ran:list; sed -n "s/^P://p" /lib/apk/db/installed | sort | xargs > /out/installed';
const textOf = (out, name) => gunzipSync(readFileSync(join(out, MACHINE, name))).toString('latin1');

test('a root has what is asked for and what that needs; only a change to one of its packages reruns anything', async () => {
  const [lib, app, other] = [
    small('lib', '1.0-r0', { provides: ['so:lib.so.1=1'] }),
    small('app', '1.0-r0', { depend: ['so:lib.so.1'] }),
    small('other'),
  ];
  const server = await serveRepository([lib, app, other]);
  const root = rootTree([server.url], {
    'a/pkg.yaml': onRoot('a', ['app'], [LIST, 'cp /usr/share/lib /out']),
    'b/pkg.yaml': onRoot('b', ['lib', 'other'], [LIST]),
  });
  assert.deepEqual((await build(root, 'a')).files, { installed: 'app busybox lib\n', lib: '1.0-r0' });
  assert.deepEqual(server.asked(), ['APKINDEX.tar.gz', app.fileName, BUSYBOX.fileName, lib.fileName]);

  assert.deepEqual((await build(root, 'a')).ran, []);
  assert.deepEqual(server.asked(), ['APKINDEX.tar.gz']);
  await build(root, 'b');
  assert.deepEqual(server.asked(), ['APKINDEX.tar.gz', other.fileName]);

  server.publish([lib, app, other, small('other', '2.0-r0')]);
  write(root, { 'a/pkg.yaml': onRoot('a', ['lib', 'app>0.9'], [LIST, 'cp /usr/share/lib /out']) });
  assert.deepEqual((await build(root, 'a')).ran, []);

  server.publish([lib, app, small('lib', '1.1-r0', { provides: ['so:lib.so.1=1'] })]);
  const renewed = await build(root, 'a');
  assert.deepEqual([renewed.ran, renewed.files.lib], [['list'], '1.1-r0']);
});

test('another version of the pkgsmith image makes the root again, and reruns no instruction', async () => {
  const server = await serveRepository([small('upgrade')]);
  const root = rootTree([server.url], { 'a/pkg.yaml': onRoot('a', ['upgrade'], [LIST]) });
  const source = imageName();
  const context = folder({ Dockerfile: `FROM ${FRONTEND}\nCOPY Dockerfile /${NONCE}\n` });
  await build(context, '', {
    frontend: 'dockerfile.v0',
    opts: { filename: 'Dockerfile' },
    output: `type=image,name=${source},push=true`,
  });
  await build(root, 'a');
  const again = await build(root, 'a', { opts: { source } });
  assert.ok(again.vertices.some(({ name, completed, cached }) => name.startsWith('[a root]') && completed && !cached));
  assert.deepEqual(again.ran, []);
});

test('repositories may be folders, tagged, or private; a wrong size in the index does no harm', async () => {
  const secret = small('secret');
  const files = repositoryOf([{ ...secret, record: secret.record.replace(/^S:.*/m, 'S:7') }], KEY.privateKey);
  const guard = (path) => (request, response) =>
    request.headers.authorization === 'Bearer t0ken' ? response.end(files[path]) : response.writeHead(401).end();
  const server = await serve(Object.fromEntries(Object.keys(files).map((path) => [path, guard(path)])));
  const under = (prefix, apks) =>
    Object.entries(repositoryOf(apks, KEY.privateKey)).map(([path, bytes]) => [`${prefix}/${path}`, bytes]);
  const root = rootTree(['_out/main', '@edge vendor/edge', server.url], {
    ...Object.fromEntries([
      ...under('_out/main', [BUSYBOX, small('x'), small('y')]),
      ...under('vendor/edge', [small('x', '2-r0'), small('y', '2-r0')]),
    ]),
    'a/pkg.yaml': onRoot(
      'a',
      ['x@edge', 'y', 'secret'],
      ['cd /usr/share; cp x y secret /out; ! grep -r t0ken /etc /lib'],
    ),
  });
  assert.match((await failure(root, 'a')).error, /Pkgfile:\d+:\d+: cannot use the index .*401/);
  const flags = [`--secret=id=HTTP_AUTH_TOKEN_127.0.0.1,src=${folder({ token: 't0ken' })}/token`];
  assert.deepEqual((await build(root, 'a', { flags })).files, { x: '2-r0', y: '1.0-r0', secret: '1.0-r0' });
});

test("a package's APK has its keys, and the repository is the root of another build, with owners and capabilities", async () => {
  const capability = Buffer.from('0100000200040000000000000000000000000000', 'hex');
  const records = new Map([
    ['SCHILY.xattr.security.capability', capability],
    ['SCHILY.xattr.user.note', Buffer.from('kept')],
  ]);
  const server = await serveRepository([
    makeApk('capable', '1-r0', { files: { 'opt/server': { content: NONCE, records } } }),
    small('data'),
  ]);
  const key = keyPair();
  const apk = {
    provides: ['editor', 'vi=9'],
    replaces: ['old-name'],
    providerPriority: 5,
    scripts: { 'post-install': '#!/bin/sh\ntouch /ran\n', trigger: '#!/bin/sh\n' },
    triggers: ['/usr/share/fonts/*'],
    owners: { 'var/lib/app': '321:3000000' },
  };
  const steps = [{ build: ['mkdir -p /rootfs/var/lib/app; echo > /rootfs/var/lib/app/state'] }];
  const finalize = [{ from: '/rootfs' }, { from: '/opt/server', to: '/usr/bin/server' }];
  const first = rootTree(
    [server.url],
    {
      'mine.rsa.pub': key.publicKey,
      'app/pkg.yaml': onRoot('app', ['capable'], [], {
        version: '2',
        apk,
        steps,
        finalize,
        dependencies: [{ apk: 'data>0.5', runtime: true }],
      }),
    },
    { publicKey: 'mine.rsa.pub' },
  );
  const { out } = await build(first, 'app/apk', { flags: key.flags });
  const expected = [
    'depend = data>0.5',
    'provides = editor',
    'provides = vi=9',
    'replaces = old-name',
    'provider_priority = 5',
    'triggers = /usr/share/fonts/*',
    '.post-install',
    '.trigger',
  ];
  for (const line of expected) assert.ok(textOf(out, 'app-2-r0.apk').includes(line), line);
  assert.match(textOf(out, 'APKINDEX.tar.gz'), /^k:5$/m);

  const second = rootTree(
    [server.url, 'mine'],
    {
      'mine.rsa.pub': key.publicKey,
      'b/pkg.yaml': { name: 'b', variant: 'apk', dependencies: [{ apk: 'editor', runtime: true }] },
    },
    { keyring: [KEY_NAME, 'mine.rsa.pub'] },
  );
  cpSync(out, join(second, 'mine'), { recursive: true });
  const name = imageName();
  await build(second, 'b/runtime', { output: `type=image,name=${name},push=true` });
  const [{ root, layers }] = await pull(name);
  const { uid, gid } = statSync(join(root, 'var/lib/app/state'));
  assert.deepEqual([uid, gid, statSync(join(root, 'var/lib')).uid], [321, 3000000, 0]);
  // BusyBox is there for the package's scripts.
  assert.deepEqual(readFileSync(join(root, 'lib/apk/db/installed'), 'utf8').match(/(?<=^P:).*/gm), [
    'busybox',
    'data',
    'app',
  ]);
  assert.match(readFileSync(join(root, 'lib/apk/db/triggers'), 'utf8'), /^Q1\S+ \/usr\/share\/fonts\/\*$/m);
  assert.throws(() => statSync(join(root, 'ran')), /ENOENT/);
  const layer = gunzipSync(await new Repository(name).blob(layers[0].digest));
  // An image's layers carry capabilities, and no other attribute.
  assert.ok(layer.includes(capability));
  assert.ok(textOf(out, 'app-2-r0.apk').includes('SCHILY.xattr.user.note=kept'));
});

test('APK dependencies work on other variants, pass on at run time, and need no emulator for another platform', async () => {
  const server = await serveRepository([small('data')]);
  const arch = FOREIGN === 'arm64' ? 'aarch64' : 'x86_64';
  Object.assign(server.files, repositoryOf([small('data', '9-r0', { arch })], KEY.privateKey, arch));
  const root = rootTree([server.url], {
    'low/pkg.yaml': recipe('low', ['true'], { dependencies: [{ apk: 'data', runtime: true }] }),
    'a/pkg.yaml': recipe('a', ['cat /usr/share/data /sysroot/usr/share/data > /out/both'], {
      dependencies: [{ stage: 'low' }, { apk: 'data', platform: `linux/${FOREIGN}`, to: '/sysroot' }],
    }),
  });
  assert.equal((await build(root, 'a')).files.both, '1.0-r09-r0');
});

test('a package of the tree comes before the repositories, which break a cycle with what they have', async () => {
  const server = await serveRepository([small('hen', '9-r0')]);
  const make = (name, other) =>
    onRoot(
      name,
      [other],
      [`mkdir -p /out/usr/share; echo "${name}($(cat /usr/share/${other}))" > /out/usr/share/${name}`],
      { version: '1' },
    );
  const root = rootTree([server.url], {
    'hen/pkg.yaml': make('hen', 'egg'),
    'egg/pkg.yaml': make('egg', 'hen'),
    'a/pkg.yaml': make('a', 'hen'),
  });
  const { files, warnings } = await build(root, 'a');
  assert.equal(files['usr/share/a'], 'a(hen(egg(9-r0)))\n');
  assert.match(warnings[0].text, /^egg\/pkg.yaml:\d+:\d+: to break a cycle, egg is built with the repositories' hen$/);
});
