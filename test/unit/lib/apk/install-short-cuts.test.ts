import assert from 'node:assert/strict';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { ApkError } from '../../../../lib/apk/error';
import { Installer } from '../../../../lib/apk/install/installer';
import { entryPath } from '../../../../lib/apk/install/root-paths';
import { openPackage } from '../../../../lib/apk/package-reader';
import { walk } from '../../../../lib/io/files';
import { foldersUnder } from '../../../../programs/root/finish';
import { makeApk } from '../../../sandbox/apk-files';
import { filesIn, folder, temporary } from '../../../support/files';

const runs = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 60) };
const owner = { uid: process.getuid(), gid: process.getgid() };

// With so few names, the packages replace each other's files, folders and symlinks.
const path = fc.array(fc.constantFrom('a', 'b', 'c'), { minLength: 1, maxLength: 3 }).map((names) => names.join('/'));
const link = fc.tuple(fc.constantFrom('', '/'), path).map((parts) => ({ link: parts.join('') }));
const entries = fc.array(fc.tuple(path, fc.oneof(fc.record({ content: path }), link)), { minLength: 1, maxLength: 2 });
const areApart = (all) => !all.some(([inner]) => all.some(([outer]) => inner.startsWith(`${outer}/`)));
const packages = fc.array(entries.filter(areApart), { minLength: 2, maxLength: 5 });

/** Gives the root, and the message with which a package was refused. */
async function install(contents, remembersPaths = true) {
  const root = temporary();
  const installer = new Installer(root);
  const { paths } = installer;
  const find = paths.folder.bind(paths);
  if (!remembersPaths) paths.folder = (...args) => (paths.forget(), find(...args));
  const opened = contents.map((all, index) => {
    const files = Object.fromEntries(all.map(([name, item]) => [name, { ...item, ...owner }]));
    const { bytes } = makeApk(`p${index}`, '1-r0', { files, origin: 'p' });
    return openPackage(join(folder({ apk: bytes }), 'apk'));
  });
  try {
    await installer.install(opened);
  } catch (error) {
    if (!(error instanceof ApkError)) throw error;
    return { root, refusal: error.message };
  }
  installer.saveDatabase();
  return { root, refusal: undefined };
}

test('remembered paths give the root that paths resolved afresh give', () => {
  const outcomeOf = ({ root, refusal }) => (refusal ? 'refused' : filesIn(root));
  // The third package turns a symlink, which the second has written through, to another folder.
  const relinked = [
    [['a', { link: 'b' }]],
    [['a/a', { content: '1' }]],
    [['a', { link: 'c' }]],
    [['a/b', { content: '2' }]],
  ];
  const property = fc.asyncProperty(packages, async (contents) =>
    assert.deepEqual(outcomeOf(await install(contents)), outcomeOf(await install(contents, false))),
  );
  return fc.assert(property, { ...runs, examples: [[relinked]] });
});

test('the folders of a root are those that a walk finds', () => {
  const sorted = (paths) => paths.map((one) => one.toString('latin1')).sort();
  const property = fc.asyncProperty(packages, async (contents) => {
    const { root } = await install(contents);
    mkdirSync(Buffer.from(`${root}/not-utf-8-\xff/inner`, 'latin1'), { recursive: true });
    const walked = walk(root).flatMap(({ stat, full }) => (stat.isDirectory() ? [full] : []));
    assert.deepEqual(sorted(foldersUnder(Buffer.from(root))), sorted(walked));
  });
  return fc.assert(property, runs);
});

test('a damaged package that was inflated ahead of its turn is refused by its name', async () => {
  for (const damage of [(bytes) => bytes.subarray(0, -20), (bytes) => bytes.fill(7, bytes.length - 40)]) {
    const opened = [0, 1, 2].map((index) => {
      const { bytes } = makeApk(`p${index}`, '1-r0', {
        files: { [`f${index}`]: { content: 'a'.repeat(2e6), ...owner } },
      });
      return openPackage(join(folder({ apk: index === 2 ? damage(bytes) : bytes }), 'apk'));
    });
    await assert.rejects(
      new Installer(temporary()).install(opened),
      /p2-1-r0: its data section does not have the checksum/,
    );
  }
});

test("an entry's path loses its empty and `.` parts, and must not have a `..`", () => {
  const read = (written) => entryPath(Buffer.from(written));
  const cleaned = { 'a/b': 'a/b', './a//b/': 'a/b', 'a/./b/.': 'a/b', './': '', '.../.a/a./..b': '.../.a/a./..b' };
  for (const [written, expected] of Object.entries(cleaned)) assert.equal(read(written), expected);
  for (const written of ['..', '../a', 'a/..', 'a/../b', './../a', '/', '/a', '//a'])
    assert.throws(() => read(written), /leaves the root/, written);
  for (const written of ['a\nb', 'a\0b']) assert.throws(() => read(written), /a line break or a zero byte/);
});
