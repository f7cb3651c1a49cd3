import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { CHECKOUT } from '../sandbox/host';
import { standIn } from '../sandbox/sandbox';
import { BASE, REGISTRY, TOOLCHAIN, tree } from '../support/build';
import { buildFlags, docker, dockerBuild, env } from '../support/docker';
import { temporary } from '../support/files';
import { MANY_DEPENDENCIES, MANY_INSTRUCTIONS } from '../support/large';
import { succeed } from '../support/process';
import { keep, melangeFile } from '../support/melange';
import { rootTree, serveRepository, small } from '../support/roots';

test("large packages stay under Docker's limit on layers, and the image runs", async () => {
  assert.deepEqual(await dockerBuild(tree(MANY_INSTRUCTIONS), 'long'), { count: '200\n' });
  await docker(...buildFlags(tree(MANY_DEPENDENCIES), 'wide'), '--tag=wide');
  assert.equal(
    (await docker('run', '--rm', '--network=none', 'wide', '/bin/sh', '-c', 'ls /parts | wc -l')).stdout,
    '150\n',
  );
});

test('a melange file of 120 steps builds on a root of 150 APKs', async () => {
  const apks = Array.from({ length: 149 }, (_, index) => small(`p${index}`));
  const steps = Array.from({ length: 119 }, (_, index) => ({
    runs: `echo ${index} >> ../log`,
    'working-directory': `d${index}`,
  }));
  const file = melangeFile('a', [...steps, keep('counts', 'wc -l < log; ls /usr/share | wc -l')], {
    packages: apks.map((_, index) => `p${index}`),
  });
  const root = rootTree(
    [(await serveRepository(apks)).url],
    { 'a.yaml': file },
    {},
    { melange: { files: ['a.yaml'] } },
  );
  assert.equal((await dockerBuild(root, 'a', '--network=none'))['usr/share/counts'], '119\n149\n');
});

test('demo.sh uses Docker when there is one', async () => {
  const standIns = {
    'node:24-trixie': standIn(REGISTRY, 'node'),
    'busybox:1.37-musl': BASE,
    'buildpack-deps:bookworm': TOOLCHAIN,
  };
  for (const [publicName, name] of Object.entries(standIns)) {
    await docker('pull', name);
    await docker('tag', name, publicName);
  }
  const copy = temporary();
  await succeed(
    'sh',
    ['-c', `git ls-files -zco --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -xC ${copy}`],
    { cwd: CHECKOUT },
  );
  // This daemon has no bridge network, which a RUN asks for by default.
  const shim = temporary();
  writeFileSync(
    join(shim, 'docker'),
    '#!/bin/sh\nPATH=${PATH#*:}\n[ "$1" != build ] || set -- "$@" --network=none\nexec docker "$@"\n',
    { mode: 0o755 },
  );
  const { stdout, stderr } = await succeed(join(copy, 'demo.sh'), [], {
    env: {
      ...env,
      PATH: `${shim}:${env.PATH}`,
      SANDBOX_FRONTEND: '',
      DOCKER_DEFAULT_PLATFORM: 'linux/s390x',
      BUILDX_BUILDER: 'elsewhere',
    },
  });
  assert.match(stderr, /^Using Docker/);
  assert.match(stdout, /roman 2026 prints MMXXVI\n$/);
});
