import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { tarHeader } from '../../../lib/io/tar';
import { KEY_NAME, MACHINE, makeApk, makeIndex, newKey } from '../../sandbox/apk-files';
import { build, failure } from '../../support/build';
import { NONCE, write } from '../../support/files';
import { BUSYBOX, onRoot, rootTree, serveRepository, small } from '../../support/roots';

const treeFor = (server, install, apk) =>
  rootTree([server.url], { 'a/pkg.yaml': onRoot('a', install, ['echo ran:a']) }, apk);

test('an index needs a signature that a key verifies, unless the tree says otherwise', async () => {
  const server = await serveRepository([]);
  const wrongKey = write(treeFor(server, []), { [KEY_NAME]: newKey().publicKey });
  assert.match(
    (await failure(wrongKey, 'a')).error,
    /Pkgfile:5:\d+: cannot use the index .*does not match the key test.rsa.pub/,
  );
  server.files[`${MACHINE}/APKINDEX.tar.gz`] = makeIndex([BUSYBOX.record]);
  assert.match((await failure(treeFor(server, []), 'a')).error, /it is not signed/);
  await build(treeFor(server, [], { allowUnsigned: true }), 'a');
});

test('a need that cannot be met is reported at its line, with the way to it', async () => {
  const server = await serveRepository([small('app', '1.0-r0', { depend: ['zlib>2'] }), small('zlib')]);
  const { error } = await failure(treeFor(server, ['app']), 'a');
  assert.match(
    error,
    /a\/pkg.yaml:5:5: cannot install "app" \(app-1.0-r0 -> zlib>2\): no version fits; the repositories have zlib-1.0-r0/,
  );
  assert.match((await failure(treeFor(server, ['zlip']), 'a')).error, /no repository has zlip; did you mean "zlib"/);
});

test('the progress says why a newest version is passed over, and a hopeless search fails at a line', async () => {
  const numbers = (length) => Array.from({ length }, (_, index) => index + 1);
  const server = await serveRepository([
    small('app', '2-r0', { depend: ['x', 'y'] }),
    small('app', '1-r0'),
    small('x', '1-r0', { depend: ['!y'] }),
    small('y'),
    ...numbers(12).flatMap((guest) =>
      numbers(11).map((seat) => small(`g${guest}`, `${seat}-r0`, { provides: [`seat${seat}=${guest}`] })),
    ),
  ]);
  const { warnings } = await build(treeFor(server, ['app']), 'a');
  assert.match(
    warnings.map(({ text }) => text).join(),
    /a\/pkg.yaml:5:5: app-2-r0 is passed over for app-1-r0 \(app-2-r0 -> x-1-r0 -> !y\)/,
  );
  const hopeless = treeFor(
    server,
    numbers(12).map((guest) => `g${guest}`),
  );
  assert.match(
    (await failure(hopeless, 'a')).error,
    /a\/pkg.yaml:\d+:5: cannot install "g\d+": the search has found no/,
  );
});

const good = small('victim');
const DAMAGES = {
  'a changed control section': [
    small('victim', '1.0-r0', { url: 'changed' }).bytes,
    /its control section has the checksum/,
  ],
  'changed data': [Buffer.concat([good.bytes, gzipSync('more')]), /its data section does not have the checksum/],
  'a truncated download': [good.bytes.subarray(0, -20), /changed or truncated/],
  'a 404': [undefined, /404/],
};

for (const [damage, [bytes, cause]] of Object.entries(DAMAGES)) {
  test(`${damage} names the package, and leaves nothing in the cache`, async () => {
    const server = await serveRepository([good]);
    const root = treeFor(server, ['victim']);
    server.files[`${MACHINE}/${good.fileName}`] = bytes;
    const { error, ran } = await failure(root, 'a');
    assert.match(error, new RegExp(`Pkgfile:5:\\d+: cannot \\w+ victim-1.0-r0 from .*${cause.source}`));
    assert.deepEqual(ran, []);
    server.publish([good]);
    await build(root, 'a');
  });
}

const zeros = gzipSync(Buffer.alloc(64 * 1024 * 1024));
const bomb = Buffer.concat([
  gzipSync(tarHeader({ path: Buffer.from('zeros'), type: 'file', mode: 0o644, time: 0, size: 2 ** 31 })),
  ...Array(8).fill(zeros),
]);
const HOSTILE = {
  'an entry with ..': [{ files: { '../outside': '' } }, /bad-1.0-r0: the entry "\.\.\/" leaves the root/],
  "an entry through the package's own link": [
    { files: { out: { link: '/etc' }, 'out/passwd': '' } },
    /bad-1.0-r0: an entry goes through .*"out"/,
  ],
  "an entry through another package's link": [
    { depend: ['victim'], files: { 'up/x': '' } },
    /bad-1.0-r0: a symlink .* leaves the root/,
  ],
  'a file that two packages own': [
    { depend: ['victim'], files: { shared: 'other' } },
    /bad-1.0-r0: it has the file "shared", which victim-1.0-r0 has too/,
  ],
  'a decompression bomb': [{ data: bomb }, /bad-1.0-r0: its data unpacks to more than the limit of 256 MiB/],
};

for (const [fault, [description, cause]] of Object.entries(HOSTILE)) {
  test(`${fault} makes no root`, async () => {
    const victim = makeApk('victim', '1.0-r0', { files: { up: { link: '../..' }, shared: NONCE } });
    const server = await serveRepository([victim, makeApk('bad', '1.0-r0', description)]);
    const { logs, error, ran } = await failure(treeFor(server, ['bad']), 'a');
    assert.match(logs, cause);
    assert.match(error, /a\/pkg.yaml:4/);
    assert.deepEqual(ran, []);
  });
}
