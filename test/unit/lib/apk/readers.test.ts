// Damaged input gives an ApkError or the true content, and never a crash or other content.
import assert from 'node:assert/strict';
import { readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { parseRecord } from '../../../../lib/apk/entry';
import { ApkError } from '../../../../lib/apk/error';
import { readIndex } from '../../../../lib/apk/index-file';
import { Installer } from '../../../../lib/apk/install/installer';
import { listingOfIndex } from '../../../../lib/apk/listing';
import { openPackage } from '../../../../lib/apk/package-reader';
import { readSection } from '../../../../lib/apk/sections';
import { answerQueries } from '../../../../roots/apk/queries';
import { KEY_NAME, MACHINE, makeApk, makeIndex, newKey } from '../../../sandbox/apk-files';
import { filesIn, temporary } from '../../../support/files';

const runs = (share) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: Number(process.env.FUZZ_RUNS ?? 1000) * share,
});
const owner = [process.getuid(), process.getgid()];
const { publicKey, privateKey } = newKey();
const FILES = { 'usr/bin/a': 'program', 'usr/bin/b': { link: 'a' }, [`usr/${'long'.repeat(40)}`]: 'text' };
const sound = makeApk('a', '1.0-r0', { files: FILES, depend: ['b>1'], provides: ['cmd:a=1'] });

const damaged = (whole) =>
  fc
    .tuple(
      fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { maxLength: 3 }),
      fc.option(fc.nat(whole.length), { freq: 2 }),
    )
    .map(([changes, length]) => {
      const bytes = Buffer.from(whole);
      for (const [at, byte] of changes) bytes[at] = byte;
      return bytes.subarray(0, length ?? undefined);
    });

/** Undefined if it is refused. */
const unlessRefused = (work) =>
  Promise.resolve()
    .then(work)
    .catch((error) => {
      if (!(error instanceof ApkError)) throw error;
    });

async function install(apks, root = temporary()) {
  const opened = apks.map(({ bytes, record }) => {
    const path = join(temporary(), 'package');
    writeFileSync(path, bytes);
    return openPackage(path, parseRecord(record));
  });
  const installer = new Installer(root);
  await installer.install(opened);
  installer.saveDatabase();
  return root;
}

test('a signed index is read as it was signed, or not at all', () => {
  const trust = { keys: [{ name: KEY_NAME, pem: publicKey }], allowUnsigned: false };
  const property = fc.asyncProperty(damaged(makeIndex([sound.record], privateKey)), async (bytes) =>
    assert.equal(String((await unlessRefused(() => readIndex(bytes, trust))) ?? sound.record), sound.record),
  );
  return fc.assert(property, runs(1));
});

test('damaged records give only packages that are named like the request', () => {
  const records = Buffer.from(sound.record + makeApk('b', '2-r0').record);
  const property = fc.property(damaged(records), (bytes) => {
    const { table, answers } = answerQueries([{ listing: listingOfIndex(bytes) }], MACHINE, [
      { world: ['a'], candidates: [] },
    ]);
    assert.ok(answers[0].cause || table.some(({ entry }) => entry.name === 'a'));
  });
  fc.assert(property, runs(1));
});

test('an index that unpacks to too much is refused', () => {
  const bomb = makeIndex([' '.repeat(40e6)]);
  assert.throws(() => readIndex(bomb, { keys: [], allowUnsigned: true }), /more than the limit of 16 MiB/);
});

test('a damaged package installs as the sound one does, or not at all', async () => {
  const expected = filesIn(await install([sound]));
  const property = fc.asyncProperty(damaged(sound.bytes), async (bytes) => {
    const root = await unlessRefused(() => install([{ ...sound, bytes }]));
    if (root) assert.deepEqual(filesIn(root), expected);
  });
  await fc.assert(property, runs(0.3));
});

test('a well-signed package with a damaged archive writes nothing outside the root', () => {
  const tar = gunzipSync(sound.bytes.subarray(readSection(sound.bytes, 'it').compressed.length));
  const property = fc.asyncProperty(damaged(tar), async (bytes) => {
    const outside = temporary();
    await unlessRefused(async () =>
      install([makeApk('a', '1-r0', { data: gzipSync(bytes) })], await install([], temporary(outside))),
    );
    assert.equal(new Set(Object.keys(filesIn(outside)).map((path) => path.split('/')[0])).size, 1);
  });
  return fc.assert(property, runs(0.3));
});

test('no arrangement of links leads out of the root', () => {
  const path = fc
    .array(fc.constantFrom('a', 'b', '..'), { minLength: 1, maxLength: 3 })
    .map((parts) => parts.join('/'));
  const entry = fc.oneof(
    fc.constant('content'),
    fc.record({ link: fc.oneof(path, fc.constant('/OUTSIDE')), type: fc.constantFrom('symlink', 'hardlink') }),
  );
  const property = fc.asyncProperty(
    fc.array(fc.dictionary(path, entry, { maxKeys: 3 }), { maxLength: 3 }),
    async (packages) => {
      const outside = temporary();
      const root = temporary(outside);
      const aimed = (files) => JSON.parse(JSON.stringify(files).replaceAll('/OUTSIDE', outside));
      await unlessRefused(() =>
        install(
          packages.map((files, index) => makeApk(`p${index}`, '1-r0', { files: aimed(files), origin: 'one' })),
          root,
        ),
      );
      assert.deepEqual(
        Object.keys(filesIn(outside)).filter((name) => !join(outside, name).startsWith(`${root}/`)),
        [],
      );
    },
  );
  return fc.assert(property, runs(0.3));
});

test('files go through the links of other packages, whichever comes first, and in one layer or in two', async () => {
  const layout = makeApk('layout', '1-r0', { files: { 'usr/lib/': '', lib: { link: 'usr/lib' } } });
  const library = makeApk('library', '1-r0', { files: { 'lib/deep/x': { content: 'x', owner } } });
  for (const order of [
    [layout, library],
    [library, layout],
  ]) {
    const root = await install(order);
    assert.deepEqual(
      [readlinkSync(join(root, 'lib')), readFileSync(join(root, 'usr/lib/deep/x'), 'utf8')],
      ['usr/lib', 'x'],
    );
    assert.deepEqual(filesIn(await install(order.slice(1), await install(order.slice(0, 1)))), filesIn(root));
    await assert.rejects(
      install([makeApk('rival', '1-r0', { files: { 'usr/lib/deep/x': '' } })], root),
      /which library-1-r0 has too/,
    );
  }
});

test('of two packages with one file, the one that replaces the other keeps it', async () => {
  const withFile = (name, more) => makeApk(name, '1-r0', { files: { file: name }, ...more });
  const winner = async (...apks) => {
    const files = filesIn(await install(apks));
    assert.equal(files['usr/lib/apk/db/installed'].match(/^R:file$/gm).length, 1);
    return files.file;
  };
  assert.equal(await winner(withFile('a'), withFile('b', { replaces: ['a'] })), 'b');
  assert.equal(await winner(withFile('a', { replaces: ['b'] }), withFile('b')), 'a');
  assert.equal(
    await winner(withFile('a', { replaces: ['b'], replaces_priority: 2 }), withFile('b', { replaces: ['a'] })),
    'a',
  );
  assert.equal(await winner(withFile('a'), withFile('b', { origin: 'a' })), 'b');
  await assert.rejects(winner(withFile('a'), withFile('b', { replaces: ['a>1-r0'] })), /neither replaces/);
});
