import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { build, failure, recipe, tree } from '../../support/build';
import { filesIn } from '../../support/files';

const family = (commands, parts) => ({
  'a/pkg.yaml': recipe('a', ['cd /out; mkdir opt; touch opt/a', ...commands], {
    version: '1',
    subpackages: parts.map((part) => ({ name: `a-${part}`, paths: [`opt/${part}`] })),
  }),
});
const packingSteps = ({ vertices }) =>
  new Set(vertices.map(({ name }) => name).filter((name) => /^\[\S+ (scan|pack)\] (files|\d* ?APK)/.test(name)));
const KEEP_GOING = { args: { PKGSMITH_KEEP_GOING: 1 } };

test('the packages of one build are packed in one step, to the bytes that separate steps give', async () => {
  const parts = ['b', 'c', 'd'];
  const root = tree(
    family(
      parts.map((part) => `head -c 3000000 /dev/urandom > /out/opt/${part}`),
      parts,
    ),
  );
  const [together, apart] = [await build(root, 'a/apk'), await build(root, 'a/apk', KEEP_GOING)];
  assert.deepEqual([packingSteps(together).size, packingSteps(apart).size], [1, 8]);
  assert.equal(Object.keys(together.files).length, 5);
  assert.deepEqual(filesIn(together.out, 'base64'), filesIn(apart.out, 'base64'));
});

test('a fault of one package of that step is an error at its line', async () => {
  const root = tree(family(['cd /out/opt; touch b c; chmod 666 c'], ['b', 'c']));
  const line =
    readFileSync(join(root, 'a/pkg.yaml'), 'utf8')
      .split('\n')
      .findIndex((text) => text.includes('name: a-c')) + 1;
  const { error, logs } = await failure(root, 'a/apk');
  assert.match(error, new RegExp(`a/pkg.yaml:${line}:\\d+: a-c cannot be packed`));
  assert.equal(logs.match(/error: a-c: .*opt\/c/g)?.length, 1, logs);
});
