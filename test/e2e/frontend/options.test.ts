import assert from 'node:assert/strict';
import { test } from 'node:test';
import { build, buildx, imageName, pkgfile, pull, recipe, tree, tryBuildx } from '../../support/build';
import { bare } from '../../support/cli';
import { lines, NONCE } from '../../support/files';
import { succeed } from '../../support/process';
import { serve } from '../../support/server';

const CALLED = tree({
  'vars.yaml': 'TAG: "{{ .BUILD_ARG_TAG }}"\n',
  'app/pkg.yaml': bare('app', { dependencies: [{ image: 'x:{{ .TAG }}' }] }),
  'app/x.tmpl': '{{ if false }}{{ .BUILD_ARG_RARE }}{{ end }}',
  'other/pkg.yaml': lines('name: other', 'variant: scratch', 'instal: ["{{ .BUILD_ARG_OTHER }}"]'),
});

test('--call=targets lists the packages', async () => {
  assert.match(
    (await buildx(CALLED, ['--call=targets'])).stdout,
    /^TARGET +DESCRIPTION\napp +from app\/pkg.yaml\nother +from other\/pkg.yaml\n/m,
  );
});

test("--call=outline lists the target's build arguments", async () => {
  const { name, args } = JSON.parse(
    (await buildx(CALLED, ['--call=outline,format=json', '--target=app', '--build-arg=RARE=1'])).stdout,
  );
  assert.deepEqual(
    [name, ...args.map((argument) => [argument.name, argument.value])],
    ['app', ['RARE', '1'], ['TAG', undefined]],
  );
});

test('--call=check shows warnings and errors with their lines, and builds nothing', async () => {
  const warned = await tryBuildx(CALLED, ['--call=check', '--build-arg=TAG=1']);
  assert.equal(warned.code, 1);
  assert.match(warned.stdout, /WARNING: UnknownKey\nother\/pkg.yaml:3:1: unknown key "instal"[^]*>>> instal/);
  assert.match(
    (await buildx(CALLED, ['--call=check', '--target=app', '--build-arg=TAG=1'])).stdout,
    /no warnings found/,
  );
  const broken = await tryBuildx(tree({ 'a/pkg.yaml': lines('name: a', 'variant: x') }), ['--call=check']);
  assert.match(broken.error + broken.stdout, /a\/pkg.yaml:2:10: variant[^]*>>> variant: x/);
});

test('warnings reach the client with their excerpts', async () => {
  const { warnings } = await build(
    tree({ 'a/pkg.yaml': lines('name: a', 'variant: scratch', 'shel: x', 'finalize: [{to: "/{{ .NONE }}"}]') }),
    'a',
  );
  assert.deepEqual(
    warnings.map(({ sourceInfo, range }) => `${sourceInfo.filename}:${range[0].start.line}`),
    ['a/pkg.yaml:3', 'a/pkg.yaml:4'],
  );
  assert.match(warnings[0].text, /did you mean "shell"/);
});

test('progress names the package, the phase and the instruction, and groups the copies by package', async () => {
  const { vertices } = await build(
    tree({ 'a/pkg.yaml': recipe('a', [{ install: ['true', 'echo one\necho two'] }]) }),
    'a',
  );
  assert.ok(vertices.some(({ name }) => name === '[a install 2/2] echo one … (a/pkg.yaml:12)'));
  assert.equal(vertices.find(({ name }) => name.startsWith('[a finalize]')).progressGroup.name, '[a] files');
});

test('--no-cache-filter reruns the named package alone', async () => {
  const root = tree({
    'lib/pkg.yaml': recipe('lib', ['echo ran:lib']),
    'app/pkg.yaml': recipe('app', ['echo ran:app'], { dependencies: [{ stage: 'lib' }] }),
  });
  await buildx(root, ['--target=app']);
  assert.deepEqual((await buildx(root, ['--target=app', '--no-cache-filter=app'])).ran, ['app']);
});

test('--add-host, --shm-size and --ulimit reach instructions', async () => {
  const root = tree({
    'a/pkg.yaml': recipe('a', [
      'grep mirror /etc/hosts > /out/hosts; df -k /dev/shm > /out/shm; echo $(ulimit -Sn) $(ulimit -Hn) > /out/files',
    ]),
  });
  const { files } = await buildx(root, [
    '--target=a',
    '--add-host=mirror:127.0.0.9',
    '--shm-size=3m',
    '--ulimit=nofile=500:600',
  ]);
  assert.match(files.hosts, /^127\.0\.0\.9\s+mirror\n$/);
  assert.match(files.shm, / 3072 /);
  assert.equal(files.files, '500 600\n');
});

test('--network decides what "network: default" gives, and opens no other step', async () => {
  const server = await serve({ x: 'online' });
  const steps = ['default', 'none'].map((network) => ({
    network,
    build: [`wget -qO /out/${network} ${server.url}/x || echo -n offline > /out/${network}`],
  }));
  const root = tree({ 'a/pkg.yaml': recipe('a', steps) });
  assert.deepEqual((await buildx(root, ['--target=a', '--network=none'])).files, {
    default: 'offline',
    none: 'offline',
  });
  assert.deepEqual((await buildx(root, ['--target=a', '--network=host'])).files, {
    default: 'online',
    none: 'offline',
  });
});

test('--label wins over the Pkgfile, and BUILDKIT_MULTI_PLATFORM gives an index of one', async () => {
  const root = tree({ Pkgfile: pkgfile({ labels: { a: 'file', b: 'file' } }), 'a/pkg.yaml': bare('a') });
  const name = imageName();
  await buildx(root, [
    '--target=a',
    '--push',
    '-t',
    name,
    '--provenance=false',
    '--label=b=flag',
    '--build-arg=BUILDKIT_MULTI_PLATFORM=1',
  ]);
  const [{ platform, config }, ...others] = await pull(name);
  assert.deepEqual([platform.os, config.config.Labels, others], ['linux', { a: 'file', b: 'flag' }, []]);
});

test('--provenance lists the images and downloads, and holds the recipes', async () => {
  const server = await serve({ file: `provenance ${NONCE}` });
  const name = imageName();
  await buildx(tree({ 'a/pkg.yaml': recipe('a', [{ sources: [server.source('file')] }]) }), [
    '--target=a',
    '--push',
    '-t',
    name,
    '--provenance=mode=max',
  ]);
  const { predicate } = (await pull(name)).find(({ statements }) => statements).statements[0];
  const uris = predicate.buildDefinition.resolvedDependencies.map(({ uri }) => uri);
  assert.ok(uris.includes(`${server.url}/file`) && uris.some((uri) => uri.includes('/base@')), uris.join());
  assert.deepEqual(
    predicate.runDetails.metadata.buildkit_metadata.source.infos.map(({ filename }) => filename),
    ['a/pkg.yaml'],
  );
});

// buildx wants a terminal. This waits for bash's prompt and types one line.
const TERMINAL = `
import os, pty, sys
pid, terminal = pty.fork()
if pid == 0: os.execvp('docker', ['docker', *sys.argv[1:]])
def until(mark):
    seen = b''
    while mark not in seen:
        seen += (chunk := os.read(terminal, 4096))
        sys.stdout.buffer.write(chunk); sys.stdout.flush()
until(b'sh-5')
os.write(terminal, b'echo "$PKG_NAME has $(cat /tmp/build/half)" | tr a-z A-Z; echo END$((1+1))\\n')
until(b'END2')
os.kill(pid, 9)
`;

test("docker buildx debug --invoke opens a shell in the failed instruction's state", async () => {
  const server = await serve({ file: `debug ${NONCE}` });
  const root = tree({
    'a/pkg.yaml': recipe('a', [{ sources: [server.source('file')], build: ['echo leftovers > half; exit 1'] }]),
  });
  const args = [
    'buildx',
    'debug',
    '--invoke=/bin/sh',
    '--on=error',
    'build',
    '--progress=plain',
    '-f',
    'Pkgfile',
    '--target=a',
    '.',
  ];
  const { stdout } = await succeed('python3', ['-c', TERMINAL, ...args], {
    cwd: root,
    env: { ...process.env, BUILDX_EXPERIMENTAL: '1' },
    timeout: 60_000,
  });
  assert.match(stdout, /A HAS LEFTOVERS/);
});

test('--resource limits the instructions, and reruns none', async () => {
  const root = tree({
    'a/pkg.yaml': recipe('a', ['echo ran:limited; grep Cpus_allowed_list /proc/self/status > /out/cpus']),
  });
  assert.match(
    (await buildx(root, ['--target=a', '--resource=cpuset-cpus=0', '--resource=memory=1g'])).files.cpus,
    /\s0\n$/,
  );
  assert.deepEqual((await buildx(root, ['--target=a'])).ran, []);
});
