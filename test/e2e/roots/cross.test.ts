// Cross builds on APK roots and on stages. The compiler is a script that prints its arguments.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { probeProgram } from '../../../compiler/cross/probe';
import { allPlatforms } from '../../../recipes/format/platform';
import { MACHINE, repositoryOf } from '../../sandbox/apk-files';
import { qemuFor } from '../../sandbox/emulation';
import { FOREIGN } from '../../sandbox/host';
import { build, failure, imageName, recipe, tree, withFreshDaemon } from '../../support/build';
import { commitAll, pkgsmith } from '../../support/cli';
import { ACROSS, checked, FOREIGN_MACHINE, REQUIRED, VERIFY } from '../../support/cross';
import { folder, hash, write } from '../../support/files';
import { succeed } from '../../support/process';
import { KEY, onRoot, rootTree, serveRepository, small } from '../../support/roots';

const TRIPLE = `${FOREIGN_MACHINE}-linux-musl`;
const COMPILERS = {
  crossCompilers: { [`linux/${FOREIGN}`]: { triple: TRIPLE, install: ['cross-gcc'], sysroot: ['libc'] } },
};
const WORKER = { buildPlatform: 'worker' };
const textsOf = ({ warnings }) => warnings.map(({ text }) => text).join('\n');

async function twoArchitectures() {
  const compiler = small('cross-gcc', '1-r0', { files: { [`usr/bin/${TRIPLE}-gcc`]: '#!/bin/sh\necho "$@"\n' } });
  const server = await serveRepository([compiler, small('lib-dev', '7-r0'), small('only-here')]);
  const foreign = (name, version, more) => small(name, version, { arch: FOREIGN_MACHINE, ...more });
  const publish = (version) => {
    const files = {
      'usr/lib/absolute': { link: '/usr/share/lib' },
      'usr/lib/climbs': { link: '../../../../usr/share/lib' },
    };
    const apks = [
      foreign('libc', '1-r0'),
      foreign('lib', version, { scripts: { 'post-install': '#!/bin/sh\nexit 1\n' } }),
      foreign('lib-dev', version, { depend: ['lib'], files }),
    ];
    Object.assign(server.files, repositoryOf(apks, KEY.privateKey, FOREIGN_MACHINE));
    return apks;
  };
  return { server, publish, apks: publish('1-r0') };
}

test('a sysroot has the packages of the repositories and of the tree, and is locked and stored', async () => {
  const { server, publish, apks } = await twoArchitectures();
  const own = onRoot('own', [], ['mkdir -p /out/usr/share; echo $ARCH > /out/usr/share/own'], {
    version: '1',
    ...WORKER,
  });
  const look =
    'echo ran:a; cd $SYSROOT/usr; cat lib/absolute lib/climbs share/own > /out/read; ls share > /out/has; $CC x > /out/cc';
  const root = rootTree(
    [server.url],
    { 'own/pkg.yaml': own, 'a/pkg.yaml': onRoot('a', [], [look], { ...WORKER, sysroot: ['lib-dev', 'own'] }) },
    COMPILERS,
  );
  const expected = {
    read: `1-r01-r0${FOREIGN_MACHINE}\n`,
    has: 'lib\nlibc\nown\n',
    cc: '--sysroot=/pkgsmith-sysroot -ffile-prefix-map=/pkgsmith-sysroot= x\n',
  };
  assert.deepEqual((await build(root, 'a', ACROSS)).files, expected);

  write(root, { 'own/pkg.yaml': { ...own, description: 'An edit that no build reads' } });
  assert.deepEqual((await build(root, 'a', ACROSS)).ran, []);

  await build(root, 'all/lock', { ...ACROSS, output: `type=local,dest=${root}` });
  const lock = readFileSync(join(root, 'Pkgfile.lock'), 'utf8');
  for (const { bytes } of apks) assert.ok(lock.includes(hash('sha256', bytes)));
  const { out: store } = await build(root, 'all/sources', ACROSS);
  publish('2-r0');
  server.asked();
  const stored = {
    opts: { ...ACROSS.opts, 'context:pkgsmith-sources': 'local:store' },
    flags: [`--local=store=${store}`],
  };
  const rebuilt = await withFreshDaemon((env) => build(root, 'a', { ...stored, env }));
  assert.deepEqual([rebuilt.files, rebuilt.ran, server.asked()], [expected, ['a'], []]);
});

test('natively, sysroot is more of install, and the build is the one of a recipe without it', async () => {
  const { server } = await twoArchitectures();
  const look = 'echo "$(cat $SYSROOT/usr/share/lib-dev) ${CC-none}" > /out/read';
  const root = rootTree(
    [server.url],
    { 'a/pkg.yaml': onRoot('a', [], [look], { ...WORKER, sysroot: ['lib-dev'] }) },
    COMPILERS,
  );
  assert.equal((await build(root, 'a')).files.read, '7-r0 none\n');
});

test('a missing compiler and a missing package are errors at the line, in a build and in validate', async () => {
  const { server } = await twoArchitectures();
  const files = { 'a/pkg.yaml': onRoot('a', [], [], { ...WORKER, sysroot: ['only-here'] }) };
  const bare = rootTree([server.url], files);
  assert.match((await failure(bare, 'a', ACROSS)).error, />>> buildPlatform: worker[^]*no cross compiler for linux\//);
  await assert.rejects(
    pkgsmith(bare, ['validate', `--target-platform=linux/${FOREIGN}`]),
    /a\/pkg.yaml:\d+.*no cross compiler/,
  );
  assert.match(
    (await failure(rootTree([server.url], files, COMPILERS), 'a', ACROSS)).error,
    />>> +- only-here[^]*the sysroot for linux\//,
  );
});

test('a stage for the target brings its runtime dependencies to the same folder, and affects its user', async () => {
  const stage = (name, more) =>
    recipe(name, [`echo $ARCH > /out/${name}; ln -s /${name} /out/${name}-link`], { ...WORKER, ...more });
  const user = (name, folderOfLib, more) =>
    recipe(name, [`cat ${folderOfLib}/lib ${folderOfLib}/base-link /tool > /out/read`], {
      ...WORKER,
      dependencies: [{ stage: 'lib', platform: 'target', ...more }, { stage: 'tool' }],
    });
  const root = tree({
    'base/pkg.yaml': stage('base'),
    'tool/pkg.yaml': stage('tool'),
    'lib/pkg.yaml': stage('lib', { dependencies: [{ stage: 'base', platform: 'target', runtime: true }] }),
    'usual/pkg.yaml': user('usual', '$SYSROOT'),
    'placed/pkg.yaml': user('placed', '/elsewhere', { to: '/elsewhere' }),
  });
  for (const name of ['usual', 'placed']) {
    assert.equal((await build(root, name, ACROSS)).files.read, `${FOREIGN_MACHINE}\n${FOREIGN_MACHINE}\n${MACHINE}\n`);
    assert.equal((await build(root, name)).files.read, `${MACHINE}\n`.repeat(3));
  }
  await commitAll(root);
  write(root, { 'base/new': '' });
  const { stdout } = await pkgsmith(root, ['affected', '--since=HEAD', `--target-platform=linux/${FOREIGN}`]);
  assert.deepEqual(stdout.trim().split('\n').sort(), ['base', 'lib', 'placed', 'usual']);
});

test("without an emulator, a check that runs the target's code is skipped with a warning, or is an error on request", async () => {
  for (const runsProgram of ['./program', './program > /dev/null 2>&1 || exit 3']) {
    const root = checked([`echo ran:first # ${runsProgram}`, runsProgram, 'echo ran:last']);
    const result = await build(root, 'a', ACROSS);
    assert.deepEqual(result.ran, ['first']);
    assert.match(textsOf(result), /^a\/pkg.yaml:\d+:\d+: .*no emulator.*skipped/);
    assert.equal(textsOf(await build(root, 'a', ACROSS)), textsOf(result));
    assert.match(
      (await failure(root, 'a', REQUIRED)).error,
      />>> +- \.\/program[^]*no emulator.*PKGSMITH_REQUIRE_CHECKS/,
    );
  }
  const imported = { ...ACROSS, flags: [`--import-cache=type=registry,ref=${imageName()}`] };
  assert.match(textsOf(await build(checked(['./program']), 'a', imported)), /any test of a that runs a program/);
  assert.match((await failure(checked(['exit 7']), 'a', ACROSS)).error, /exit code: 7/);

  const root = checked([], VERIFY);
  assert.match(textsOf(await build(root, 'a', ACROSS)), /"verify" of a is skipped/);
  assert.match((await failure(root, 'a', REQUIRED)).error, />>> +\S[^]*"verify" of a cannot run/);
  assert.deepEqual((await build(root, 'a', { args: REQUIRED.args })).ran, ['verify']);
});

test('QEMU runs the probe of every platform', async () => {
  const names = { '386': 'i386', amd64: 'x86_64', arm64: 'aarch64', loong64: 'loongarch64', mips64le: 'mips64el' };
  for (const platform of allPlatforms()) {
    const path = join(folder({ probe: probeProgram(platform) }), 'probe');
    await succeed('chmod', ['+x', path]);
    await succeed(qemuFor(names[platform.architecture] ?? platform.architecture), [path]);
  }
});
