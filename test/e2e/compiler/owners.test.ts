import assert from 'node:assert/strict';
import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { build, imageName, pull, recipe, tree } from '../../support/build';

test('NAME/runtime gives the files of a package and of its runtime stages their declared owners', async () => {
  const root = tree({
    'low/pkg.yaml': recipe('low', ['mkdir -p /out/srv/low'], { owners: { 'srv/low': '7:8' } }),
    'app/pkg.yaml': recipe(
      'app',
      ['mkdir -p /out/var/state/own; cd /out/var/state; chmod 2750 .; echo > tool; chmod 4755 tool; ln -s /none link'],
      { owners: { 'var/state': '321:322', 'var/state/own': '5:6' }, dependencies: [{ stage: 'low', runtime: true }] },
    ),
  });
  const name = imageName();
  await build(root, 'app/runtime', { output: `type=image,name=${name},push=true` });
  const [image] = await pull(name);
  const described = (path) => {
    const { uid, gid, mode } = lstatSync(join(image.root, path));
    return `${uid}:${gid} ${(mode & 0o7777).toString(8)}`;
  };
  assert.deepEqual(
    ['var', 'var/state', 'var/state/tool', 'var/state/link', 'var/state/own', 'srv/low'].map(described),
    ['0:0 755', '321:322 2750', '321:322 4755', '321:322 777', '5:6 755', '7:8 755'],
  );
});
