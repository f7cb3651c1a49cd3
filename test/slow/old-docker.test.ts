// Debian's dockerd, through its default builder. Its BuildKit is old, and has no MergeOp.
import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { test } from 'node:test';
import { build, buildArgFlags, EXAMPLE_ARGS, EXAMPLES, FRONTEND, imageName, recipe, tree } from '../support/build';
import { bare, commitAll } from '../support/cli';
import { buildFlags, docker, dockerBuild, env } from '../support/docker';
import { filesIn, NONCE, write } from '../support/files';
import { LAYERED, LAYERING } from '../support/layering';
import { execute } from '../support/process';
import { serve } from '../support/server';

test('the examples give the same files as on current BuildKit', async () => {
  const current = await build(EXAMPLES, 'tools', { args: EXAMPLE_ARGS });
  assert.deepEqual(
    await dockerBuild(EXAMPLES, 'tools', ...buildArgFlags(EXAMPLE_ARGS)),
    filesIn(current.out, 'latin1'),
  );
});

test('copies give what a merge gives', async () => {
  assert.deepEqual(await dockerBuild(tree(LAYERING), 'a'), LAYERED);
});

test('checksums and tests gate the result, and errors have their lines', async () => {
  const server = await serve({ file: NONCE });
  const sources = (more) => [{ sources: [server.source('file', more)], build: ['cp file /out'] }];
  const root = tree({
    ...LAYERING,
    'good/pkg.yaml': recipe('good', sources()),
    'bad/pkg.yaml': recipe('bad', sources({ sha512: 'a'.repeat(128) })),
  });
  assert.deepEqual(await dockerBuild(root, 'good'), { file: NONCE });
  assert.match(
    (await execute('docker', buildFlags(root, 'bad'), { env })).stderr,
    /bad\/pkg.yaml:14:17: sha512 mismatch/,
  );
  assert.match(
    (await execute('docker', buildFlags(root, 'failing'), { env })).stderr,
    /\(failing\/pkg.yaml:11\)[^]*exit code: 9/,
  );
});

test('--pull takes a newer image than the one Docker has', async () => {
  const name = imageName();
  const publish = (version) =>
    build(tree({ 'p/pkg.yaml': bare('p'), 'p/version': version }), 'p', {
      output: `type=image,name=${name},push=true`,
    });
  await publish('old');
  await docker('pull', name);
  await publish('new');
  const root = tree({ 'a/pkg.yaml': bare('a', { dependencies: [{ image: name }], finalize: [{ from: '/version' }] }) });
  assert.deepEqual(await dockerBuild(root, 'a'), { version: 'old' });
  assert.deepEqual(await dockerBuild(root, 'a', '--pull'), { version: 'new' });
});

test("the image is also the command, even as bldr's Makefiles start it", async () => {
  const run = ['run', '--rm', '--network=none', '--user=1000:1000', `--volume=${EXAMPLES}:/src:ro`];
  assert.equal(
    (await docker(...run, FRONTEND, '--root=/src', 'eval', '-t', 'libroman', '{{ .PKG_VERSION }}')).stdout,
    '1.2.0',
  );
  assert.match((await docker(...run, '--entrypoint=/bldr', FRONTEND, '--root=/src', 'graph')).stdout, /^digraph/);
  const root = tree({ 'a/pkg.yaml': bare('a') });
  await commitAll(root);
  chmodSync(write(root, { 'a/new': '' }), 0o755);
  const inTree = (...args) =>
    docker(...run.slice(0, -1), `--volume=${root}:/src:ro`, FRONTEND, '--root=/src', ...args, '--since=HEAD');
  assert.equal((await inTree('affected')).stdout, 'a\n');
  assert.equal((await inTree('why', '-t', 'a')).stdout, 'the file a/new is new\n  a\n');
});
