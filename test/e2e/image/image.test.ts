import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { version } from '../../../package.json';
import { CHECKOUT } from '../../sandbox/host';
import { imageBuildArgs } from '../../sandbox/sandbox';
import { build, failure, FRONTEND, pkgfile, pull, REGISTRY, tree } from '../../support/build';
import { bare } from '../../support/cli';
import { execute, succeed } from '../../support/process';

const image = pull(FRONTEND).then(([first]) => first);

test("the image's label, its command and `requires` agree on the version", async () => {
  const { config, root } = await image;
  assert.equal(config.config.Labels['org.opencontainers.image.version'], version);
  assert.equal(
    (await succeed('chroot', [root, '/usr/bin/node', '/pkgsmith', 'version'])).stdout,
    `pkgsmith version v${version}\n`,
  );
  const requiring = (requires) => tree({ Pkgfile: pkgfile({ requires }), 'a/pkg.yaml': bare('a') });
  await build(requiring(`=${version}`), 'a');
  assert.ok((await failure(requiring(`>${version}`), 'a')).error.includes(version));
  const other = await execute('buildctl', [...imageBuildArgs(REGISTRY), '--opt=build-arg:VERSION=9.9.9'], {
    cwd: CHECKOUT,
  });
  assert.match(other.stderr, /[\d.]+ package.json's version is not 9.9.9/);
});

test('the image has the licences of its parts, and says where their source is', async () => {
  const { root } = await image;
  const read = (path) => readFileSync(join(root, path), 'utf8');
  const readme = read('usr/share/licenses/README');
  assert.match(readme, /^busybox: https:\S+busybox-1\.\d+/m);
  for (const name of ['git', 'tar', 'coreutils', 'xz-utils', 'libc6', 'libstdc++6']) {
    assert.ok(readme.includes(`\n${name}: https://`), name);
    assert.match(read(`usr/share/licenses/${name}/copyright`), /copyright/i);
  }
  assert.match(read('usr/share/licenses/node/LICENSE'), /Node.js/);
  for (const name of ['GPL-2', 'GPL-3', 'LGPL-2.1'])
    assert.match(read(`usr/share/common-licenses/${name}`), /GENERAL PUBLIC LICENSE/);
  const { dependencies } = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
  const bundled = read('usr/lib/pkgsmith/THIRD-PARTY-LICENSES.txt');
  for (const name of Object.keys(dependencies)) assert.ok(bundled.includes(`=\n${name} `), name);
});

test('the image has the compiled form of the frontend', async () => {
  assert.ok(existsSync(join((await image).root, 'usr/lib/pkgsmith/frontend/main.js.cache')));
});
