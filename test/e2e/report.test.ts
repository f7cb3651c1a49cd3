import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FOREIGN } from '../sandbox/host';
import { BASE, build, failure, TOOLCHAIN, tree } from '../support/build';
import { bare } from '../support/cli';
import { compiled, LIBC } from '../support/packaging';

const reportOf = async (root, name) => JSON.parse((await build(root, `${name}/report`)).files['report.json']);
const library = (name, folder, more = '') =>
  `mkdir -p ${folder}; echo 'int ${name}(void) { return 0; }' | cc -xc -shared -nostdlib -Wl,-soname,lib${name}.so.1 -o ${folder}/lib${name}.so.1 - ${more}`;
const program = (name, flags) =>
  `echo 'int main(void) { return 0; }' | cc -xc - -xnone -Wl,--no-as-needed -o /rootfs/usr/bin/${name} ${flags}`;
const script = (name, line) => `echo '#!${line}' > /rootfs/usr/bin/${name}; chmod 755 /rootfs/usr/bin/${name}`;

test('a report says what a package provides and needs, and who supplies it', async () => {
  const root = tree({
    ...LIBC,
    'kept/pkg.yaml': compiled('kept', [
      library('kept', '/rootfs/usr/lib'),
      script('lang', '/bin/sh'),
      'mkdir /rootfs/usr/lib/pkgconfig; touch /rootfs/usr/lib/pkgconfig/kept.pc',
    ]),
    'forgotten/pkg.yaml': compiled('forgotten', [library('forgotten', '/rootfs/usr/lib')]),
    'a/pkg.yaml': compiled(
      'a',
      [
        library('gone', '/tmp/gone'),
        library('private', '/rootfs/usr/lib/a'),
        library('public', '/rootfs/usr/lib', '-xnone -Wl,--no-as-needed /rootfs/usr/lib/a/libprivate.so.1'),
        program(
          'a',
          '/usr/lib/libkept.so.1 /usr/lib/libforgotten.so.1 /tmp/gone/libgone.so.1 /rootfs/usr/lib/a/libprivate.so.1',
        ),
        program('tool', '/rootfs/usr/lib/a/libprivate.so.1'),
        script('script', '/usr/bin/env -S lang -w'),
        'mkdir -p /rootfs/usr/share/pkgconfig; echo "Requires: kept >= 1.0, absent" > /rootfs/usr/share/pkgconfig/a.pc',
        'head -c 70 /rootfs/usr/bin/a > /rootfs/usr/lib/cut-short.so.1',
      ],
      {
        release: 3,
        dependencies: [{ stage: 'libc', runtime: true }, { stage: 'kept', runtime: true }, { stage: 'forgotten' }],
        subpackages: [{ name: 'a-tool', paths: ['usr/bin/tool'] }],
      },
    ),
  });
  const { provides, needs, findings, files } = await reportOf(root, 'a');
  assert.deepEqual(provides, ['cmd:a=1.0-r3', 'cmd:script=1.0-r3', 'pc:a=1.0-r3', 'so:libpublic.so.1=1']);
  assert.deepEqual(
    Object.fromEntries(
      needs.filter(({ name }) => !name.startsWith('so:ld-')).map(({ name, suppliedBy }) => [name, suppliedBy]),
    ),
    {
      'cmd:lang': 'kept',
      'pc:absent': null,
      'pc:kept': 'kept',
      'so:libc.so.6': 'libc',
      'so:libforgotten.so.1': 'forgotten',
      'so:libgone.so.1': null,
      'so:libkept.so.1': 'kept',
    },
  );
  assert.deepEqual(
    findings.map(({ rule, path, severity }) => `${severity} ${rule} ${path}`),
    ['warning unresolved usr/share/pkgconfig/a.pc', 'warning undeclared usr/bin/a', 'warning unresolved usr/bin/a'],
  );
  assert.equal(files.find(({ path }) => path === 'usr/bin/a').mode, '0755');

  const tool = await reportOf(root, 'a-tool');
  assert.deepEqual(
    tool.needs.slice(1).map(({ name, suppliedBy }) => `${name} ${suppliedBy}`),
    ['so:libc.so.6 libc', 'so:libprivate.so.1 a'],
  );
  const { files: repository, warnings } = await build(root, 'a/apk');
  assert.equal(Object.keys(repository).length, 5);
  assert.match(
    warnings.map(({ text }) => text).join('\n'),
    /a\/pkg.yaml:1:7: a: usr\/bin\/a: it needs so:libforgotten.so.1, which only the build dependency forgotten supplies/,
  );
});

const BROKEN = {
  dev: ['dev/x', 'touch dev/x'],
  varempty: ['var/empty/x', 'touch var/empty/x'],
  tempdir: ['var/run/x', 'touch var/run/x'],
  setuidgid: ['usr/suid', 'touch usr/suid; chmod 4644 usr/suid'],
  worldwrite: ['usr/open', 'touch usr/open; chmod 666 usr/open'],
  infodir: ['usr/share/info/dir', 'touch usr/share/info/dir'],
  usrmerge: ['sbin/x', 'touch sbin/x'],
  'libtool/la-files': ['usr/lib/x.la', 'touch usr/lib/x.la'],
  binaryarch: ['usr/foreign', 'cp /foreign usr/foreign'],
  dangling: [
    'usr/link',
    'ln -s ../../etc/passwd usr/link; ln -s /usr/lib/libc.so.6 usr/fine; ln -s /proc/mounts usr/mtab',
  ],
  runpath: ['usr/bin/x', program('x', '-Wl,-rpath,/tmp/build/lib')],
  conflict: ['usr/both', 'touch usr/both'],
};

test('each lint rule names its path, fails only /apk and /dist, and can be lifted', async () => {
  const instructions = Object.values(BROKEN)
    .map(([path, make]) => `cd /rootfs; mkdir -p $(dirname ${path}); ${make}`)
    .join('\n');
  const dependencies = [
    { stage: 'libc', runtime: true },
    { image: BASE, platform: FOREIGN, from: '/bin/busybox', to: '/foreign' },
  ];
  const subpackages = [{ name: 'a-both', finalize: [{ from: '/rootfs/usr/both', to: '/usr/' }] }];
  const root = (allow) =>
    tree({
      ...LIBC,
      'a/pkg.yaml': compiled('a', [instructions], { dependencies, subpackages, checks: { allow } }),
      'empty/pkg.yaml': bare('empty', { version: '1' }),
    });
  const { findings } = await reportOf(root([]), 'a');
  assert.deepEqual(
    Object.fromEntries(findings.map(({ rule, path }) => [rule, path])),
    Object.fromEntries(Object.entries(BROKEN).map(([rule, [path]]) => [rule, path])),
  );
  assert.deepEqual(
    findings.filter(({ severity }) => severity === 'warning').map(({ rule }) => rule),
    ['usrmerge'],
  );
  assert.equal(findings.length, Object.keys(BROKEN).length);
  assert.match(
    (await failure(root([]), 'a/dist')).logs,
    /error: a: usr\/suid: it is setuid, setgid or sticky \[setuidgid\]/,
  );
  assert.match((await failure(root([]), 'empty/apk')).logs, /error: empty: \.: the package has no files \[empty\]/);
  await build(root(Object.keys(BROKEN)), 'a/apk');
});

test('a build that asks for no packaging runs none of it', async () => {
  const { vertices } = await build(tree({ 'a/pkg.yaml': compiled('a', ['touch /rootfs/x']) }), 'a');
  assert.deepEqual(
    vertices.filter(({ name }) => /\[a (scan|split|pack)/.test(name)),
    [],
  );
  assert.ok(vertices.some(({ name }) => name.includes(TOOLCHAIN)));
});
