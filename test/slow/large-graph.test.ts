import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { build, failure, imageName, recipe, tree, withFreshDaemon } from '../support/build';
import { filesIn, write } from '../support/files';

/** Each of the 20 packages renders a template to 1 MB. */
const largeTree = () =>
  tree(
    Object.fromEntries(
      Array.from({ length: 20 }, (_, index) => `p${index}`).flatMap((name) => [
        [`${name}/text.tmpl`, `${name} `.repeat(300_000).slice(0, 1_000_000)],
        [`${name}/mark`, 'one'],
        [
          `${name}/pkg.yaml`,
          recipe(
            name,
            [
              {
                build: [`echo ran:${name}; mkdir /out/opt; cp /pkg/text /pkg/mark /out/opt`],
                test: ['grep -v wrong /pkg/mark'],
              },
            ],
            { version: '1' },
          ),
        ],
      ]),
    ),
  );

test('a repository whose graph is over 16 MiB is solved in parts, with the same cache, bytes, tests and errors', async () => {
  const root = largeTree();
  const alone = await build(root, 'p3/apk');
  const all = await build(root, 'all/apk');
  const [path] = Object.keys(alone.files).filter((name) => name.endsWith('.apk'));
  assert.deepEqual([all.ran.length, Object.keys(all.files).length], [19, 21]);
  assert.ok(all.vertices.some(({ name }) => /part 2 of/.test(name)));
  assert.equal(filesIn(all.out, 'base64')[path], filesIn(alone.out, 'base64')[path]);
  write(root, { 'p3/mark': 'two' });
  const edited = await build(root, 'all/apk');
  assert.deepEqual(edited.ran, ['p3']);
  assert.notEqual(edited.files[path], all.files[path]);
  for (const format of ['deb', 'rpm']) {
    const { ran, files } = await build(root, `all/${format}`);
    assert.deepEqual([ran, Object.keys(files).filter((name) => name.endsWith(`.${format}`)).length], [[], 20]);
  }
  write(root, { 'p3/mark': 'wrong' });
  assert.match((await failure(root, 'all/apk')).error, /p3\/pkg.yaml.*>>> .*grep -v wrong/s);
  rmSync(join(root, 'p3/mark'));
  const { warnings, ran } = await failure(root, 'all/apk');
  assert.match(warnings.map(({ text }) => text).join(), /--target p3\/root/);
  assert.deepEqual(ran, ['p3']);
});

test('the exported cache and the provenance of a graph in parts have the steps of every part', async () => {
  const root = largeTree();
  const cache = `type=registry,ref=${imageName()}`;
  const first = await build(root, 'all/apk', {
    opts: { 'attest:provenance': 'mode=max' },
    flags: [`--export-cache=${cache},mode=max`],
  });
  const { 'provenance.json': provenance, ...repository } = first.files;
  assert.ok(provenance.includes('/base@'), 'the base image is not among the materials');
  assert.equal(Object.keys(repository).length, 21);
  write(root, { 'p3/mark': 'two' });
  await withFreshDaemon(async (env) => {
    const { ran } = await build(root, 'all/apk', { env, flags: [`--import-cache=${cache}`] });
    assert.deepEqual(ran, ['p3']);
  });
});
