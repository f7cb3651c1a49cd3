// Each built-in pipeline with its real tool. The images take a gigabyte of Debian's packages.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { Repository } from '../sandbox/registry';
import { toolchainImages } from '../sandbox/stand-ins';
import { build, buildx, EXAMPLES, FRONTEND, REGISTRY, tree } from '../support/build';
import { lines, NONCE } from '../support/files';
import { succeed } from '../support/process';
import { withCompilerAsAlpine } from '../support/tutorial';

const C = { 'main.c': '#include <stdio.h>\nint main(void) { puts(WORD); }\n' };
const PROJECTS = {
  cmake: {
    packages: ['cmake'],
    files: {
      ...C,
      'CMakeLists.txt': lines(
        'cmake_minimum_required(VERSION 3.15)',
        'project(say C)',
        'add_executable(say main.c)',
        'target_compile_definitions(say PRIVATE WORD="${WORD}")',
        'install(TARGETS say)',
      ),
    },
    steps: [
      { uses: 'cmake/configure', with: { opts: '-DWORD=built' } },
      { uses: 'cmake/build' },
      { uses: 'cmake/install' },
    ],
  },
  meson: {
    packages: ['meson'],
    files: {
      ...C,
      'meson.build': lines(
        "project('say', 'c')",
        `executable('say', 'main.c', c_args: '-DWORD="built"', install: true)`,
      ),
    },
    steps: [{ uses: 'meson/configure' }, { uses: 'meson/compile' }, { uses: 'meson/install' }],
  },
  go: {
    packages: ['golang-go'],
    files: {
      'go.mod': 'module example.org/say\n',
      'main.go': lines('package main', 'import "fmt"', 'var word string', 'func main() { fmt.Println(word) }'),
    },
    steps: [{ uses: 'go/build', with: { ldflags: '-s -X main.word=built' } }],
  },
  cargo: {
    packages: ['cargo'],
    files: {
      'Cargo.toml': lines('[package]', 'name = "say"', 'version = "1.0.0"'),
      'src/main.rs': 'fn main() { println!("built"); }\n',
    },
    steps: [{ uses: 'cargo/build' }],
  },
};

test("the example with a prefetch step builds from Go's own registry", async () => {
  const env = { ...process.env, ...(await withCompilerAsAlpine(['golang-go'])) };
  const flags = [
    `--build-arg=BUILDKIT_SYNTAX=${FRONTEND}`,
    '--secret=id=ca-certificates,src=/etc/ssl/certs/ca-certificates.crt',
  ];
  const { out } = await buildx(join(EXAMPLES, 'languages'), ['--target=short-id', ...flags], { env });
  assert.match((await succeed(join(out, 'usr/bin/short-id'), [])).stdout, /^[\da-f]{8}\n$/);
});

for (const [tool, { packages, files, steps }] of Object.entries(PROJECTS)) {
  test(`${steps.map(({ uses }) => uses).join(', ')} build a program`, async () => {
    const image = await new Repository(`${REGISTRY}/toolchain:${tool}`).push(toolchainImages(packages));
    const root = tree({
      ...Object.fromEntries(Object.entries(files).map(([path, content]) => [`a/project/${path}`, content])),
      'a/pkg.yaml': {
        name: 'a',
        variant: 'scratch',
        dependencies: [{ image }],
        steps: [
          { env: { NONCE }, prepare: ['cp -r /pkg/project/. .'] },
          ...steps,
          { install: ['/rootfs/usr/bin/say > /rootfs/said'] },
        ],
        finalize: [{ from: '/rootfs' }],
      },
    });
    const result = (await build(root, 'a')).files;
    assert.deepEqual([Object.keys(result), result.said], [['said', 'usr/bin/say'], 'built\n']);
  });
}
