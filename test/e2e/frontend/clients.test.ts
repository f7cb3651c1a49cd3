import assert from 'node:assert/strict';
import { chmodSync, cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { CHECKOUT } from '../../sandbox/host';
import { BASE, build, buildx, EXAMPLE_ARGS, EXAMPLES, FRONTEND, recipe, TOOLCHAIN, tree } from '../../support/build';
import { folder, temporary, write } from '../../support/files';
import { execute, succeed } from '../../support/process';

async function assertToolsWork({ out, files }) {
  assert.ok('usr/lib/libroman.so.1' in files);
  assert.equal((await succeed('chroot', [out, '/usr/bin/roman', '1987'])).stdout, 'MCMLXXXVII\n');
  assert.equal((await succeed('chroot', [out, '/usr/bin/roman', '--version'])).stdout, 'roman, with libroman 1.2.0\n');
}

/** The examples, with a syntax line that names the sandbox's frontend. */
function examplesWith(pkgfilePath) {
  const root = temporary();
  cpSync(EXAMPLES, root, { recursive: true });
  return write(root, { Pkgfile: readFileSync(pkgfilePath, 'utf8').replace('pkgsmith:dev', FRONTEND) });
}

test('docker buildx build -f Pkgfile --target tools .', async () => {
  const root = examplesWith(join(EXAMPLES, 'Pkgfile'));
  const result = await buildx(root, ['--target', 'tools', `--build-arg=TOOLCHAIN_IMAGE=${TOOLCHAIN}`]);
  await assertToolsWork(result);
  assert.deepEqual(result.warnings, []);
});

test('buildctl follows the syntax line of Pkgfile.example', async () => {
  const root = examplesWith(join(CHECKOUT, 'Pkgfile.example'));
  await assertToolsWork(
    await build(root, 'tools', { frontend: 'dockerfile.v0', args: { TOOLCHAIN_IMAGE: TOOLCHAIN } }),
  );
});

test('buildctl starts the frontend through gateway.v0', async () => {
  await assertToolsWork(await build(EXAMPLES, 'tools', { args: { TOOLCHAIN_IMAGE: TOOLCHAIN } }));
});

test('BUILDKIT_SYNTAX overrides the syntax line', async () => {
  await assertToolsWork(await build(EXAMPLES, 'tools', { frontend: 'dockerfile.v0', args: EXAMPLE_ARGS }));
});

test('the Pkgfile may have any name', async () => {
  const root = tree({
    'other [1].conf': 'format: v1alpha2\nvars: {WHO: other}\n',
    'a/pkg.yaml': recipe('a', ['echo {{ .WHO }} > /out/who']),
  });
  assert.deepEqual((await build(root, 'a', { opts: { filename: 'other [1].conf' } })).files, { who: 'other\n' });
});

test('demo.sh builds the examples on the sandbox, whatever builder and platform the user has chosen', async () => {
  const { stdout, stderr } = await succeed(join(CHECKOUT, 'demo.sh'), [], {
    env: { ...process.env, DOCKER_DEFAULT_PLATFORM: 'linux/s390x', BUILDX_BUILDER: 'elsewhere' },
  });
  assert.match(stdout, /\/usr\/bin\/roman\n[^]*roman 2026 prints MMXXVI\n$/);
  assert.match(stderr, /^Building the target tools of examples\/\n( +\d+ s: .*\n)*$/);
});

test('when a stage of demo.sh fails, it shows the end of the log', async () => {
  const { code, stderr } = await execute(join(CHECKOUT, 'demo.sh'), [], {
    env: { ...process.env, SANDBOX_TOOLCHAIN: BASE },
  });
  assert.equal(code, 1);
  assert.match(stderr, /failed to solve.*\n[^]*The full log is \S+demo.log\n$/);
  assert.ok(stderr.split('\n').length < 30);
});

test('demo.sh says what to install when a new Docker has no buildx', async () => {
  const bin = folder({ docker: '#!/bin/sh\ncase $1 in info) ;; version) echo 27.1.0 ;; *) exit 1 ;; esac\n' });
  chmodSync(join(bin, 'docker'), 0o755);
  const { code, stderr } = await execute(join(CHECKOUT, 'demo.sh'), [], {
    env: { PATH: `${bin}:${process.env.PATH}` },
  });
  assert.equal(code, 1);
  assert.match(stderr, /no buildx plugin. Install the package/);
});
