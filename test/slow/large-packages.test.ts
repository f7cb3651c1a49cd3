import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { build, imageName, pull, tree } from '../support/build';
import { MANY_DEPENDENCIES, MANY_INSTRUCTIONS } from '../support/large';
import { succeed } from '../support/process';

test('a package with 200 instructions builds', async () => {
  assert.deepEqual((await build(tree(MANY_INSTRUCTIONS), 'long')).files, { count: '200\n' });
});

test('a package with 150 dependencies gives an image of one layer that runs', async () => {
  const name = imageName();
  await build(tree(MANY_DEPENDENCIES), 'wide', { output: `type=image,name=${name},push=true` });
  const [{ layers, root }] = await pull(name);
  assert.equal(layers.length, 1);
  assert.equal(readdirSync(join(root, 'parts')).length, 150);
  assert.equal((await succeed('chroot', [root, '/bin/sh', '-c', 'echo runs'])).stdout, 'runs\n');
});
