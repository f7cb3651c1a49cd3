import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { imageName, recipe, withFreshDaemon } from '../support/build';
import { pkgsmith } from '../support/cli';
import { temporary, write } from '../support/files';
import { apksIn, keep, melangeFile } from '../support/melange';
import { succeed } from '../support/process';
import { rootTree, serveRepository } from '../support/roots';
import { DOCKER_CONFIG } from '../sandbox/tools';

test('two daemons that share a registry cache run no instruction twice', async () => {
  const random = 'head -c9 /dev/urandom | base64';
  const own = (name, stages) =>
    recipe(name, [`echo ran:${name}; ${random} > /out/${name}`], {
      version: '1',
      dependencies: stages.map((stage) => ({ stage })),
    });
  const files = {
    'a/pkg.yaml': own('a', []),
    'b/pkg.yaml': own('b++', ['a']),
    'c/pkg.yaml': own('c', ['a']),
    'e/pkg.yaml': own('e', ['d-part', 'c']),
    'd.yaml': melangeFile('d', ['echo ran:d'], {
      packages: ['b++'],
      subpackages: [{ name: 'd-part', pipeline: [{ runs: keep('d', random) }] }],
    }),
  };
  const root = rootTree([(await serveRepository([])).url], files, {}, { melange: { sourceDir: 'none' } });
  const { stdout } = await pkgsmith(root, ['bake', `--cache=${imageName()}`, '--output=_out']);
  const { default: all, ...waves } = JSON.parse(stdout).group;
  assert.deepEqual(
    all.targets.map((wave) => waves[wave].targets.map((name) => name[0]).join('')),
    ['a', 'bc', 'd', 'e'],
  );
  write(root, { 'bake.json': stdout });

  await withFreshDaemon((one) =>
    withFreshDaemon(async (two) => {
      const config = temporary();
      await succeed('cp', ['-r', join(DOCKER_CONFIG, 'cli-plugins'), config]);
      const docker = (...args) =>
        succeed('docker', ['buildx', ...args], { cwd: root, env: { ...process.env, DOCKER_CONFIG: config } });
      for (const [index, env] of [one, two].entries())
        await docker('create', `--name=b${index}`, '--driver=remote', env.BUILDKIT_HOST);
      const logs = [];
      for (const [index, group] of [...all.targets, 'all'].entries())
        logs.push(
          (await docker('bake', `--builder=b${index % 2}`, '--progress=plain', '-f', 'bake.json', group)).stderr,
        );
      assert.deepEqual(
        logs
          .join('')
          .match(/(?<=^#\d+ [\d.]+ ran:)\S+/gm)
          .sort(),
        ['a', 'b++', 'c', 'd', 'e'],
      );
    }),
  );
  assert.deepEqual(Object.keys(apksIn(join(root, '_out'))).sort(), ['a', 'b++', 'c', 'd', 'd-part', 'e']);
});
