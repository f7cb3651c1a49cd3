// Debian's dockerd, through its default builder. Its BuildKit is old, and has no MergeOp.
import assert from 'node:assert/strict';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { startDocker } from '../../sandbox/daemons';
import { CHECKOUT } from '../../sandbox/host';
import { Service } from '../../sandbox/processes';
import { standIn } from '../../sandbox/sandbox';
import {
  BASE,
  build,
  buildArgFlags,
  EXAMPLE_ARGS,
  EXAMPLES,
  FRONTEND,
  imageName,
  recipe,
  REGISTRY,
  TOOLCHAIN,
  tree,
  unmountUnder,
} from '../../support/build';
import { bare, commitAll } from '../../support/cli';
import { filesIn, NONCE, temporary, write } from '../../support/files';
import { MANY_DEPENDENCIES, MANY_INSTRUCTIONS } from '../../support/large';
import { LAYERED, LAYERING } from '../../support/layering';
import { execute, succeed } from '../../support/process';
import { serve } from '../../support/server';
import { keep, melangeFile } from '../../support/melange';
import { rootTree, serveRepository, small } from '../../support/roots';

const home = temporary();
let env;
before(async () => (env = await startDocker(home)));
after(async () => {
  await new Service(home).stop();
  await unmountUnder(home);
});

const docker = (...args) => succeed('docker', args, { env });
const buildFlags = (root, target) => ['build', '-f', join(root, 'Pkgfile'), `--target=${target}`, root];

async function dockerBuild(root, target, ...flags) {
  const out = temporary();
  await docker(...buildFlags(root, target), `--output=${out}`, ...flags);
  return filesIn(out, 'latin1');
}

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
