import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { FOREIGN } from '../../sandbox/host';
import { BASE, build, failure, recipe, TOOLCHAIN, tree } from '../../support/build';
import { bare } from '../../support/cli';
import { compiled, LIBC, MACHINE, members } from '../../support/packaging';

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

const pkginfo = (out, name) =>
  String(gunzipSync(members(readFileSync(join(out, MACHINE, `${name}-1.0-r0.apk`)))[0])).match(
    /^(depend|provides) = .*/gm,
  ) ?? [];

test('scan lifts needs and provides, for a package or a subpackage', async () => {
  const instructions = [
    library('log', '/tmp/android'),
    library('addon', '/rootfs/usr/lib/node', '-xnone -Wl,--no-as-needed /tmp/android/liblog.so.1'),
    library('inner', '/rootfs/usr/lib'),
    library(
      'part',
      '/rootfs/usr/lib',
      '-xnone -Wl,--no-as-needed /tmp/android/liblog.so.1 /rootfs/usr/lib/libinner.so.1',
    ),
    script('a', '/bin/sh'),
    script('helper-1', '/bin/sh'),
  ];
  const root = (scan, partScan) =>
    tree({
      'a/pkg.yaml': compiled('a', instructions, {
        scan,
        subpackages: [{ name: 'part', paths: ['usr/lib/libpart*'], scan: partScan }],
      }),
    });
  const texts = ({ warnings }) => warnings.map(({ text }) => text);
  assert.match(
    texts(await build(root(), 'a/report')).join(),
    /needs so:liblog.so.1, .* scan: \{ignoreNeeds: \["so:liblog.so.1"\]\} \[unresolved\]/,
  );
  const scan = { ignoreNeeds: ['so:liblog.*'], ignoreProvides: ['cmd:helper-*', 'libinner.so.1'] };
  const result = await build(root(scan, { ignoreNeeds: ['liblog*', 'pc:*'] }), 'a/apk');
  assert.deepEqual(pkginfo(result.out, 'a'), ['provides = cmd:a=1.0-r0']);
  assert.deepEqual(pkginfo(result.out, 'part'), ['depend = a=1.0-r0', 'provides = so:libpart.so.1=1']);
  assert.match(texts(result).join('\n'), /^a\/pkg.yaml:\d+:11: part: "pc:\*" in ignoreNeeds matches nothing$/);
});

test('a prebuilt file for another system adds no dependency, and another prebuilt file does', async () => {
  const linked = (name, folder) => `-xnone -Wl,--no-as-needed ${folder}/lib${name}.so.1`;
  const instructions = [
    library('log', '/tmp/android'),
    ...['used', 'unused'].map((name) => library(name, '/rootfs/usr/lib')),
    library('ours', '/rootfs/opt/node_modules', linked('used', '/rootfs/usr/lib')),
    library('other', '/rootfs/opt/node_modules', `${linked('log', '/tmp/android')} /rootfs/usr/lib/libunused.so.1`),
  ];
  const root = tree({
    'a/pkg.yaml': compiled('a', instructions, {
      scan: { prebuilt: ['**/node_modules'] },
      subpackages: ['used', 'unused'].map((name) => ({ name, paths: [`usr/lib/lib${name}.*`] })),
    }),
  });
  const { out, warnings } = await build(root, 'a/apk');
  assert.deepEqual(
    pkginfo(out, 'a').filter((line) => /used|log/.test(line)),
    ['depend = so:libused.so.1'],
  );
  assert.match(warnings.map(({ text }) => text).join(), /libother.so.1\S*: it is prebuilt and needs so:liblog.so.1/);
});

test('no name is written that apk cannot parse, and a file that it passes over gets a warning', async () => {
  const root = tree({
    'b/pkg.yaml': compiled('b', [script('lang@2', '/bin/sh')]),
    'a/pkg.yaml': compiled(
      'a',
      [
        script('a@b', '/usr/bin/lang@2'),
        script('[', '/usr/bin/gone@1'),
        'mkdir /rootfs/.dot; touch /rootfs/.dot/x /rootfs/usr/.fine',
      ],
      { dependencies: [{ stage: 'b' }] },
    ),
  });
  const { out, warnings } = await build(root, 'a/apk');
  assert.deepEqual(pkginfo(out, 'a'), ['depend = b', 'provides = cmd:[=1.0-r0']);
  assert.deepEqual(
    warnings.map(({ text }) => /a: (\S+): .*\[(\w+)\]$/.exec(text).slice(1).join(' ')),
    ['.dot uninstallable', 'usr/bin/[ unresolved', 'usr/bin/a@b undeclared'],
  );
});

test("musl's loader is needed under the name that Alpine provides on each platform", async () => {
  const cases = {
    386: ['i386', 'x86', 32, 3],
    'arm/v7': ['armhf', 'armv7', 32, 40],
    'arm/v6': ['armhf', 'armhf', 32, 40],
    ppc64le: ['powerpc64le', 'ppc64le', 64, 21],
  };
  for (const [platform, [loader, alpine, bits, machine]] of Object.entries(cases)) {
    const files = {
      'a/pkg.yaml': bare('a'),
      'a/program': elfWithLoader(bits === 64, machine, `/lib/ld-musl-${loader}.so.1`),
    };
    const { needs } = JSON.parse(
      (await build(tree(files), 'a/report', { opts: { platform: `linux/${platform}` } })).files['report.json'],
    );
    assert.deepEqual(
      needs.map(({ name }) => name),
      [`so:libc.musl-${alpine}.so.1`],
    );
  }
});

/** A little-endian program with one segment, which names its loader. */
function elfWithLoader(is64, machine, loader) {
  const [bytes, word] = [Buffer.alloc(256), is64 ? 8 : 4];
  bytes.write(`\x7fELF${is64 ? '\x02' : '\x01'}\x01`);
  const fields = [
    [18, machine],
    [24 + word, 64],
    [30 + 3 * word, 56],
    [32 + 3 * word, 1],
    [64, 3],
    [64 + word, 128],
    [64 + 4 * word, 64],
  ];
  for (const [at, value] of fields) bytes.writeUInt16LE(value, at);
  bytes.write(loader, 128);
  return bytes;
}

test('what only the Alpine base supplies gets advice that can be followed', async () => {
  const instruction = "mkdir -p /out/usr/bin; echo '#!/bin/bash' > /out/usr/bin/a; chmod 755 /out/usr/bin/a";
  const warningsOf = async (more) => {
    const root = tree({ 'a/pkg.yaml': { ...recipe('a', [instruction], more), variant: 'alpine', dependencies: [] } });
    return (await build(root, 'a/report', { opts: { 'context:alpine': `docker-image://${BASE}` } })).warnings.map(
      ({ text }) => text,
    );
  };
  assert.match((await warningsOf()).join(), /only the Alpine base supplies; .*"checks: \{allow: \[undeclared\]\}"/);
  assert.deepEqual(await warningsOf({ checks: { allow: ['undeclared'] } }), []);
});
