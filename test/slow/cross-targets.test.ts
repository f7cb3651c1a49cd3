// Cross builds for every architecture of Debian, with named compilers, and on builders that have an emulator.
import assert from 'node:assert/strict';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { KEY_NAME, MACHINE } from '../sandbox/apk-files';
import { debianRepository } from '../sandbox/debian-apks';
import { debianMirror } from '../sandbox/debian-mirror';
import { qemuFor } from '../sandbox/emulation';
import { FOREIGN, NATIVE } from '../sandbox/host';
import { build, failure, pkgfile, tree, withFreshDaemon } from '../support/build';
import { pkgsmith } from '../support/cli';
import {
  ACROSS,
  checked,
  compiled,
  debianTree,
  FOREIGN_MACHINE,
  outputInImage,
  REQUIRED,
  VERIFY,
} from '../support/cross';
import { debianSettings } from '../support/debs';
import { filesIn, NONCE, temporary } from '../support/files';
import { commandsOf, typeIn } from '../support/manual';
import { serveFolder } from '../support/server';

const SOURCE = {
  'app/main.c':
    '#include <stdio.h>\n#include <zlib.h>\nint main(void) { return printf("%s %zu", zError(Z_DATA_ERROR), sizeof(long)) < 0; }\n',
};
const IMAGE = { image: { scripts: false, entrypoint: ['app'] } };
const LINK = ['${CC:-cc} -o /rootfs/usr/bin/app /pkg/main.c -lz', '${STRIP:-strip} /rootfs/usr/bin/app'];

test('the guide ships one recipe for two architectures by one command', async () => {
  const cwd = temporary();
  await typeIn(cwd, commandsOf('docs/cross-builds.md', 'Ship one recipe for two architectures'), {
    MIRROR: debianMirror(),
  });
  const site = filesIn(join(cwd, 'site'));
  for (const architecture of ['amd64', 'arm64']) {
    assert.match(site[`dists/stable/main/binary-${architecture}/Packages`], /^Package: zcrc$[^]*^Depends: .*zlib1g/m);
    assert.ok(`pool/main/z/zcrc/zcrc_1.0-0_${architecture}.deb` in site);
  }
});

test('one locked recipe builds for every architecture of Debian 12, and QEMU runs its image', async () => {
  const root = debianTree({ ...SOURCE, 'app/pkg.yaml': compiled('app', LINK, { sysroot: ['zlib1g-dev'], ...IMAGE }) });
  const processors = {
    amd64: 'x86_64',
    arm64: 'aarch64',
    386: 'i386',
    'arm/v5': 'arm',
    'arm/v7': 'arm',
    mips64le: 'mips64el',
    ppc64le: 'ppc64le',
    s390x: 's390x',
  };
  await pkgsmith(root, [
    'lock',
    `--target-platform=${Object.keys(processors)
      .map((name) => `linux/${name}`)
      .join(',')}`,
  ]);
  await pkgsmith(root, ['llb', '-t', 'app', `--build-platform=linux/${FOREIGN}`, `--target-platform=linux/${NATIVE}`]);
  for (const [name, processor] of Object.entries(processors)) {
    const { out } = await build(root, 'app/image', { opts: { platform: `linux/${name}` } });
    assert.equal(await outputInImage(out, processor, 'app'), `data error ${/64|390/.test(name) ? 8 : 4}`, name);
  }
});

test('a recipe may name Clang as its compiler, and a Go program without C is stripped', async () => {
  const triple = `${FOREIGN_MACHINE}-linux-gnu`;
  const clang = {
    triple,
    install: ['clang', 'lld', 'llvm'],
    sysroot: ['libc6-dev', 'libgcc-12-dev'],
    cc: ['clang', `--target=${triple}`, '-fuse-ld=lld'],
    toolPrefix: 'llvm-',
  };
  const steps = [
    { prepare: ['cp /pkg/main.go .'] },
    { uses: 'go/build', with: { packages: 'main.go', output: 'pure' } },
    { uses: 'strip' },
  ];
  const root = debianTree({
    ...SOURCE,
    'app/pkg.yaml': compiled('app', LINK, { sysroot: ['zlib1g-dev'], crossCompilers: { [FOREIGN]: clang }, ...IMAGE }),
    'pure/main.go': 'package main\nimport "fmt"\nfunc main() { fmt.Print("pure") }\n',
    'pure/pkg.yaml': compiled('pure', [], { install: [], steps, image: { scripts: false } }),
  });
  for (const [name, said] of Object.entries({ app: 'data error 8', pure: 'pure' }))
    assert.equal(await outputInImage((await build(root, `${name}/image`, ACROSS)).out, FOREIGN_MACHINE, name), said);
});

test("on APK roots the Pkgfile names the compiler, and the APK depends on the sysroot's libraries", async () => {
  const triple = `${FOREIGN_MACHINE}-linux-gnu`;
  const folders = [
    debianRepository({ 'cross-gcc': [`gcc-${triple.replace('_', '-')}`] }, NATIVE),
    debianRepository({ 'zlib-dev': ['zlib1g-dev'] }, FOREIGN),
  ];
  const site = temporary();
  for (const [index, machine] of [MACHINE, FOREIGN_MACHINE].entries())
    symlinkSync(join(folders[index], machine), join(site, machine));
  const { url } = await serveFolder(site);
  const crossCompilers = { [FOREIGN]: { triple, install: ['cross-gcc'], sysroot: ['libc6-dev'] } };
  const root = tree({
    Pkgfile: pkgfile({
      apk: { repositories: [url], keyring: folders.map((_, index) => `${index}/${KEY_NAME}`), crossCompilers },
    }),
    ...Object.fromEntries(
      folders.map((folder, index) => [`${index}/${KEY_NAME}`, readFileSync(join(folder, KEY_NAME))]),
    ),
    ...SOURCE,
    'app/pkg.yaml': compiled('app', LINK, { variant: 'apk', install: ['busybox'], sysroot: ['zlib-dev'], ...IMAGE }),
  });
  const { needs } = JSON.parse((await build(root, 'app/report', ACROSS)).files['report.json']);
  assert.match(JSON.stringify(needs.find(({ name }) => name === 'so:libz.so.1')), /zlib1g/);
  assert.equal(
    await outputInImage((await build(root, 'app/image', ACROSS)).out, FOREIGN_MACHINE, 'app'),
    'data error 8',
  );
});

test("with an emulator in the kernel all checks run, and BuildKit's own one runs verify", async () => {
  const root = checked(['./program; echo ran:test'], VERIFY);
  const { ran, warnings } = await withFreshDaemon(
    (env) => build(root, 'a', { ...REQUIRED, env }),
    [],
    [FOREIGN_MACHINE],
  );
  assert.deepEqual([ran, warnings], [['test', 'verify'], []]);

  const emulators = temporary();
  symlinkSync(qemuFor(FOREIGN_MACHINE), join(emulators, `buildkit-qemu-${FOREIGN_MACHINE}`));
  const partly = await withFreshDaemon((env) => build(root, 'a', { ...ACROSS, env }), [emulators]);
  assert.deepEqual([partly.ran, partly.warnings.length], [['verify'], 1]);
});

test("Meson's tests run where the builder can run them, with a library of the tree, and elsewhere are skipped", async () => {
  const library = ['echo "int answer(void) { return 42; }" | $CC -shared -fPIC -xc -o /rootfs/usr/lib/libanswer.so -'];
  const root = debianTree({
    'answer/pkg.yaml': compiled('answer', library),
    'app/main.c':
      '#include <stdio.h>\nint answer(void);\nint main(void) { return printf("ran:%d\\n", answer()) < 0; }\n',
    'app/meson.build':
      "project('app', 'c')\ntest('app', executable('app', 'main.c', link_args: '-lanswer', install: true))\n",
    'app/pkg.yaml': compiled('app', [], {
      sysroot: ['answer'],
      steps: [
        { env: { NONCE }, uses: 'meson/configure', with: { dir: '/pkg' } },
        { uses: 'meson/compile' },
        { uses: 'meson/install' },
        { test: ['meson test -v -C output'] },
      ],
    }),
  });
  const { warnings } = await build(root, 'app', ACROSS);
  assert.match(warnings[0].text, /no emulator.*skipped/);
  const thirtyTwoBit = NATIVE === 'amd64' ? 'linux/386' : 'linux/arm/v7';
  assert.deepEqual((await build(root, 'app', { ...REQUIRED, opts: { platform: thirtyTwoBit } })).ran, ['42']);
});

test('on Debian 13, Rust and a CMake package find their libraries in the sysroot, and a native root asks for an emulator', async () => {
  const root = debianTree({
    Pkgfile: pkgfile({ deb: debianSettings('trixie') }),
    'rust/Cargo.toml': '[package]\nname = "rust"\nversion = "1.0.0"\n',
    'rust/Cargo.lock': 'version = 3\n[[package]]\nname = "rust"\nversion = "1.0.0"\n',
    'rust/src/main.rs':
      '#[link(name = "z")]\nextern "C" { fn compressBound(n: usize) -> usize; }\nfn main() { print!("{}", unsafe { compressBound(0) }); }\n',
    'rust/pkg.yaml': compiled('rust', [], {
      sysroot: ['zlib1g-dev'],
      steps: [{ uses: 'cargo/build', with: { dir: '/pkg' } }],
      image: { scripts: false },
    }),
    'yaml/main.cc':
      '#include <iostream>\n#include <yaml-cpp/yaml.h>\nint main() { std::cout << YAML::Load("a: 13")["a"]; }\n',
    'yaml/CMakeLists.txt':
      'cmake_minimum_required(VERSION 3.20)\nproject(yaml CXX)\nfind_package(yaml-cpp CONFIG REQUIRED)\nadd_executable(yaml main.cc)\ntarget_link_libraries(yaml yaml-cpp::yaml-cpp)\ninstall(TARGETS yaml)\n',
    'yaml/pkg.yaml': compiled('yaml', [], {
      sysroot: ['libyaml-cpp-dev'],
      steps: [{ uses: 'cmake/configure', with: { dir: '/pkg' } }, { uses: 'cmake/build' }, { uses: 'cmake/install' }],
      image: { scripts: false },
    }),
    'native/pkg.yaml': compiled('native', [], { buildPlatform: undefined, install: [] }),
  });
  for (const name of ['rust', 'yaml'])
    assert.equal(await outputInImage((await build(root, `${name}/image`, ACROSS)).out, FOREIGN_MACHINE, name), '13');
  assert.match((await failure(root, 'native', ACROSS)).error, /needs an emulator.*"buildPlatform: worker"/);
});
