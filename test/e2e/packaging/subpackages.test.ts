import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BASE, build, failure, recipe, TOOLCHAIN, tree } from '../../support/build';
import { LIBC, compiled } from '../../support/packaging';
import { write } from '../../support/files';

const SHARES = {
  dev: ['usr/include/a.h', 'usr/lib/liba.so', 'usr/lib/pkgconfig/a.pc', 'usr/bin/a-config', 'usr/share/aclocal/a.m4'],
  static: ['usr/lib/liba.a'],
  lib: ['usr/lib/liba.so.1'],
  bin: ['usr/bin/a'],
  manpages: ['usr/share/man/man1/a.1', 'usr/share/man/man1/b.1'],
  infodir: ['usr/share/info/a.info'],
  alldocs: ['usr/share/doc/a/README'],
  locales: ['usr/share/locale/de/a.mo'],
};
const REST = ['etc/a.conf', 'usr/lib/plugin.so', 'var/lib/a/'];

test('each file lands in exactly one package, and the parent builds once', async () => {
  const files = [
    ...Object.values(SHARES).flat(),
    'etc/a.conf',
    'usr/lib/plugin.so',
    'usr/share/info/dir',
    'usr/share/a/.data/x',
  ];
  const make = `cd /out; for f in ${files.join(' ').replace('usr/share/man/man1/b.1', 'usr/man/man1/b.1')}; do mkdir -p $(dirname $f); touch $f; done; ln -sf liba.so.1 usr/lib/liba.so; mkdir -p var/lib/a; echo ran:a`;
  const presets = ['static', ...Object.keys(SHARES).filter((name) => name !== 'static')];
  const subpackages = [
    ...presets.map((preset) => ({ name: `a-${preset}`, split: [preset] })),
    { name: 'a-data', paths: ['/usr/share/a'] },
    { name: 'a-never', if: 'false', paths: ['etc'] },
  ];
  const root = tree({
    'a/pkg.yaml': recipe('a', [make], { subpackages }),
    'all/pkg.yaml': {
      name: 'all',
      variant: 'scratch',
      dependencies: ['a', 'a-data', ...presets.map((preset) => `a-${preset}`)].map((stage) => ({
        stage,
        to: `/all/${stage}`,
      })),
      finalize: [{ from: '/all' }],
    },
  });
  const result = await build(root, 'all');
  const expected = {
    ...Object.fromEntries(Object.entries(SHARES).map(([preset, paths]) => [`a-${preset}`, paths])),
    a: REST,
    'a-data': ['usr/share/a/.data/x'],
  };
  assert.deepEqual(
    Object.keys(result.files).sort(),
    Object.entries(expected)
      .flatMap(([name, paths]) => paths.map((path) => `${name}/${path}`))
      .sort(),
  );
  assert.deepEqual([result.ran, result.warnings], [['a'], []]);
  const alone = await build(root, 'a-lib');
  assert.deepEqual([Object.keys(alone.files), alone.ran], [SHARES.lib, []]);
  assert.match((await failure(root, 'a-never')).error, /unknown target/);
});

test('a claim that matches nothing is a warning at its line, also when cached', async () => {
  const root = tree({
    'a/pkg.yaml': recipe('a', ['touch /out/x'], {
      subpackages: [{ name: 'b', split: ['locales'], paths: ['x', 'y/**'] }],
    }),
  });
  for (let run = 0; run < 2; run++) {
    const { warnings } = await build(root, 'b');
    assert.deepEqual(
      warnings.map(({ text }) => text),
      ['a/pkg.yaml:17:9: b: split: locales matches nothing', 'a/pkg.yaml:20:9: b: the path "y/**" matches nothing'],
    );
  }
});

test("a subpackage's steps go on from its parent's root, and a parent may need its own part at run time", async () => {
  const extra = (word) => ({
    name: 'a-extra',
    dependencies: [{ image: BASE, from: '/etc/group', to: '/got' }],
    steps: [{ build: [`echo ran:extra; cat made /got > /extra; echo ${word} $KEPT $PKG_NAME >> /extra`] }],
    finalize: [{ from: '/extra' }],
    paths: ['claimed'],
  });
  const parent = (word) => ({
    'a/pkg.yaml': recipe(
      'a',
      [{ env: { KEPT: 'kept' }, build: ['echo ran:a; echo made > made; touch /out/own /out/claimed'] }],
      { dependencies: [{ stage: 'a-extra', runtime: true }], subpackages: [extra(word)] },
    ),
  });
  const root = tree(parent('one'));
  assert.deepEqual((await build(root, 'a')).ran, ['a']);
  assert.deepEqual((await build(root, 'a/runtime')).files, {
    own: '',
    claimed: '',
    extra: 'made\nroot:x:0:\none kept a-extra\n',
  });
  assert.deepEqual((await build(write(root, parent('two')), 'a-extra')).ran, ['extra']);
});

test('a subpackage may not take the name of a package', async () => {
  const root = tree({ 'a/pkg.yaml': recipe('a', ['true'], { subpackages: [{ name: 'a' }] }) });
  assert.match((await failure(root, 'a')).error, /a\/pkg.yaml:15:11: duplicate package name "a"/);
});

test('split: debug leaves a program that runs, linked to debug data that binutils can use', async () => {
  const root = tree({
    ...LIBC,
    'a/main.c': '#include <stdio.h>\nint main(void) { return puts("runs") < 0; }\n',
    'a/pkg.yaml': compiled(
      'a',
      ['cc -g -o /rootfs/usr/bin/a /pkg/main.c; chmod 750 /rootfs/usr/bin/a; ln /rootfs/usr/bin/a /rootfs/usr/bin/b'],
      { subpackages: [{ name: 'a-dbg', split: ['debug'] }] },
    ),
    'check/pkg.yaml': recipe(
      'check',
      [
        'a > /out/output; stat -c %a /usr/bin/a > /out/mode; test /usr/bin/a -ef /usr/bin/b',
        'readelf -SW /usr/bin/a 2>&1 | grep -oE "[.](debug|symtab|gnu_debuglink)\\w*|Warning|Error" > /out/sections',
        'address=$(nm /usr/lib/debug/usr/bin/a.debug | grep " main" | cut -d" " -f1); addr2line -e /usr/bin/a $address > /out/line',
      ],
      { dependencies: [{ image: TOOLCHAIN }, { stage: 'a' }, { stage: 'a-dbg' }] },
    ),
  });
  assert.deepEqual((await build(root, 'check')).files, {
    output: 'runs\n',
    mode: '750\n',
    sections: '.gnu_debuglink\n',
    line: '/pkg/main.c:2\n',
  });
});

test("paths are the shell's patterns, and no other character is special", async () => {
  const subpackages = [{ name: 'a-part', paths: ['lib[!x]', 'a(b)', '{c,d}+'] }];
  const root = tree({ 'a/pkg.yaml': recipe('a', ["cd /out; touch liba libx 'a(b)' ab c+ cc"], { subpackages }) });
  assert.deepEqual(Object.keys((await build(root, 'a-part')).files), ['a(b)', 'c+', 'liba']);
});
