import assert from 'node:assert/strict';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { FOREIGN, NATIVE } from '../../sandbox/host';
import { imageBuildArgs } from '../../sandbox/sandbox';
import { qemuFor } from '../../sandbox/emulation';
import { BASE, build, imageName, pkgfile, pull, recipe, REGISTRY, tree, withFreshDaemon } from '../../support/build';
import { filesIn, NONCE, temporary } from '../../support/files';
import { succeed } from '../../support/process';
import { serve } from '../../support/server';

const MACHINE = { amd64: 'x86_64', arm64: 'aarch64' };
const ELF_MACHINE = { amd64: 62, arm64: 183 };
const elfMachine = (path) => readFileSync(path).readUInt16LE(18);

test('a two-platform image has the files, labels and architecture of each', async () => {
  const root = tree({
    Pkgfile: pkgfile({ labels: { 'org.example.title': 'two', 'org.example.version': '1.10' } }),
    'tool/pkg.yaml': recipe('tool', ['echo $ARCH > /out/tool']),
    'a/pkg.yaml': recipe(
      'a',
      ['echo {{ .ARCH }} $ARCH $TARGET {{ .BUILD }} $HOST $(uname -m) $(cat /tool) > /out/platforms'],
      {
        buildPlatform: `linux/${NATIVE}`,
        dependencies: [{ stage: 'tool' }, { image: BASE, from: '/bin/busybox', to: '/out/', platform: '{{ .ARCH }}' }],
      },
    ),
  });
  const name = imageName();
  await build(root, 'a', {
    opts: { platform: 'linux/amd64,linux/arm64/v8' },
    output: `type=image,name=${name},push=true`,
  });
  const images = await pull(name);
  assert.deepEqual(
    images.map(({ platform }) => platform.architecture),
    ['amd64', 'arm64'],
  );
  for (const { platform, config, root: files } of images) {
    const [target, native] = [MACHINE[platform.architecture], MACHINE[NATIVE]];
    assert.equal(config.architecture, platform.architecture);
    assert.deepEqual(config.config.Labels, { 'org.example.title': 'two', 'org.example.version': '1.10' });
    assert.equal(
      filesIn(files).platforms,
      `${target} ${target} ${target}-talos-linux-musl ${native}-linux-musl ${native}-linux-musl ${native} ${native}\n`,
    );
    assert.equal(elfMachine(join(files, 'busybox')), ELF_MACHINE[platform.architecture]);
  }
});

test("a stage's platform makes its instructions run on that platform", async () => {
  const emulators = temporary();
  symlinkSync(qemuFor(MACHINE[FOREIGN]), join(emulators, `buildkit-qemu-${MACHINE[FOREIGN]}`));
  // Only shell built-ins: without binfmt_misc the emulator does not follow into other programs.
  const foreign = {
    ...recipe('foreign', []),
    steps: [{ build: ['echo $HOSTTYPE $ARCH > /machine'] }],
    finalize: [{ from: '/machine' }],
  };
  const root = tree({
    'foreign/pkg.yaml': foreign,
    'a/pkg.yaml': recipe('a', ['cp /machine /out'], {
      dependencies: [{ stage: 'foreign', platform: `linux/${FOREIGN}` }],
    }),
  });
  const { files } = await withFreshDaemon((env) => build(root, 'a', { env }), [emulators]);
  assert.equal(files.machine, `${MACHINE[FOREIGN]} ${MACHINE[FOREIGN]}\n`);
});

async function chain() {
  const server = await serve({ source: NONCE });
  return tree({
    'lib/pkg.yaml': recipe('lib', [
      {
        sources: [server.source('source')],
        build: ['echo ran:lib; cp source /pkg/note /out'],
        test: ['echo ran:lib-test'],
      },
    ]),
    'lib/note.tmpl': '{{ .ARCH }}',
    'app/pkg.yaml': recipe('app', [{ build: ['echo ran:app; cp /source /out'], test: ['echo ran:app-test'] }], {
      dependencies: [{ stage: 'lib' }],
      finalize: [
        { from: '/out', to: '/usr/share/app' },
        { from: '/note', to: '/etc/' },
      ],
    }),
  });
}

test('two builds from an empty cache with one SOURCE_DATE_EPOCH give one digest', async () => {
  const root = await chain();
  const digest = () =>
    withFreshDaemon(async (env) => {
      const metadata = join(temporary(), 'metadata');
      const options = {
        env,
        args: { SOURCE_DATE_EPOCH: 1700000000 },
        flags: [`--metadata-file=${metadata}`],
        output: `type=image,name=${imageName()},push=true`,
      };
      assert.deepEqual((await build(root, 'app', options)).ran, ['app', 'app-test', 'lib', 'lib-test']);
      return JSON.parse(readFileSync(metadata, 'utf8'))['containerimage.digest'];
    });
  const first = await digest();
  assert.match(first, /^sha256:/);
  assert.equal(await digest(), first);
});

for (const mode of ['min', 'max']) {
  test(`an empty daemon runs no instruction, given a registry cache of mode ${mode}`, async () => {
    const [root, cache] = [await chain(), imageName()];
    const first = await build(root, 'app', { flags: [`--export-cache=type=registry,ref=${cache},mode=${mode}`] });
    const second = await withFreshDaemon((env) =>
      build(root, 'app', { env, flags: [`--import-cache=type=registry,ref=${cache}`] }),
    );
    assert.deepEqual(second.ran, []);
    assert.deepEqual(second.files, first.files);
  });
}

test('the Dockerfile also builds for the other architecture', async () => {
  const out = temporary();
  await succeed('buildctl', [
    ...imageBuildArgs(REGISTRY),
    `--opt=platform=linux/${FOREIGN}`,
    `--output=type=local,dest=${out}`,
  ]);
  for (const program of ['usr/bin/node', 'bin/busybox'])
    assert.equal(elfMachine(join(out, program)), ELF_MACHINE[FOREIGN]);
  await succeed('cp', [qemuFor(MACHINE[FOREIGN]), join(out, 'qemu')]);
  assert.equal(
    (
      await succeed('chroot', [out, '/qemu', '/usr/bin/node', '-p', 'process.versions.node.split(".")[0]'], {
        env: { PATH: process.env.PATH },
      })
    ).stdout,
    '24\n',
  );
});
