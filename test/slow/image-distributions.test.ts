// A library and its user as RPMs, built in an image with each package manager, and published packages in the roots of an image.
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { once } from '../../lib/io/once';
import { findOnPath } from '../sandbox/host';
import { build, failure, tree } from '../support/build';
import { NONCE, write } from '../support/files';
import { apkImage, aptImage, inImage, onImage, rpmImage } from '../support/image-distributions';

const TOOLS = ['gcc', 'gcc-c++', 'make', 'glibc-devel', 'cmake', '/usr/bin/pkg-config'];
/** Debian has no microdnf. This script takes its place, and like it installs no files. */
const MICRODNF = `printf '#!/bin/sh\\ncase "$*" in *.rpm*) exit 1 ;; esac\\nexec dnf "$@"\\n' > /usr/bin/microdnf; chmod 755 /usr/bin/microdnf`;
const image = once(() => rpmImage(['dnf', 'zypper', 'gcc', 'make', 'libc6-dev', 'cmake'], TOOLS, MICRODNF));

const SOURCES = {
  'libacme/CMakeLists.txt': `cmake_minimum_required(VERSION 3.16)
project(acme C)
add_library(acme SHARED acme.c)
set_target_properties(acme PROPERTIES SOVERSION 1 PUBLIC_HEADER acme.h)
include(GNUInstallDirs)
install(TARGETS acme)
`,
  'libacme/acme.h': 'void greet(void);\n',
  'libacme/acme.c': `#include <stdio.h>\nvoid greet(void) { puts("hello ${NONCE}"); }\n`,
  'libacme/pkg.yaml': {
    name: 'libacme',
    version: '1.2',
    steps: [{ uses: 'cmake/configure', with: { dir: '/pkg' } }, { uses: 'cmake/build' }, { uses: 'cmake/install' }],
    finalize: [{ from: '/rootfs' }],
    subpackages: [{ name: 'libacme-dev', split: ['dev'] }],
  },
  'app/app.c': '#include <acme.h>\nint main(void) { greet(); }\n',
  'app/pkg.yaml': onImage(
    'app',
    ['test ! -e /opt/extra; mkdir -p /out/usr/bin; gcc -o /out/usr/bin/app /pkg/app.c -lacme'],
    {
      install: ['libacme-dev', 'tool'],
      rpm: { requires: ['patch'] },
      verify: {
        steps: [{ build: ['app | grep hello; test -e /opt/patch; test ! -e /usr/include/acme.h; echo ran:verify'] }],
      },
    },
  ),
  'typo/pkg.yaml': 'name: typo\nversion: "1"\ninstall: [tol]\nfinalize: [{from: /opt}]\n',
};
const treeFor = async (more) => tree({ Pkgfile: inImage('rpm', await image(), more), ...SOURCES });

for (const installer of ['dnf', 'zypper', 'microdnf'])
  test(`${installer} installs a library of the tree to build its user, and again to verify it`, async () => {
    const root = await treeFor({ installer });
    const { ran, files, warnings } = await build(root, 'app/report');
    assert.deepEqual(ran, ['app', 'verify']);
    assert.deepEqual(
      warnings.map(({ text }) => text),
      [],
    );
    const { needs } = JSON.parse(Object.entries(files).find(([path]) => path.endsWith('report.json'))[1]);
    const supplyOf = (name) => needs.find((need) => need.name === name).supply;
    assert.deepEqual(
      [supplyOf('so:libacme.so.1').package, supplyOf('so:libacme.so.1').path],
      ['libacme', 'usr/lib64/libacme.so.1'],
    );
    assert.equal(supplyOf('so:libc.so.6').package, 'system');
    assert.match((await failure(root, 'typo')).error, /typo\/pkg.yaml:3\b.*cannot install "tol"/);
  });

test('a published library is not built again, and comes with the published package that needs it', async () => {
  const root = await treeFor({ rpm: { published: 'site' } });
  write(root, { 'typo/pkg.yaml': onImage('typo', ['touch /out/opt/typo']) });
  cpSync((await build(root, 'all/rpm')).out, join(root, 'site'), { recursive: true });
  write(root, {
    'libacme/acme.c': 'this does not compile',
    'app/pkg.yaml': { ...SOURCES['app/pkg.yaml'], release: 1 },
  });
  assert.deepEqual((await build(root, 'app/test')).ran, ['app', 'verify']);
});

for (const [format, make] of Object.entries({ deb: aptImage, apk: apkImage })) {
  const skip = format === 'apk' && !findOnPath('apk') && "apk-tools' apk is not on PATH";
  test(`the image's manager installs a published ${format}`, { skip }, async () => {
    const root = tree({
      Pkgfile: inImage(format, await make(), { [format]: { published: 'site', allowUnsigned: true } }),
      'data/pkg.yaml': onImage('data', ['echo published > /out/opt/data']),
    });
    cpSync((await build(root, `all/${format}`)).out, join(root, 'site'), { recursive: true });
    write(root, {
      'data/pkg.yaml': onImage('data', ['exit 1']),
      'app/pkg.yaml': onImage('app', ['cp /opt/data /out/opt/app'], { install: ['data'] }),
    });
    assert.equal((await build(root, 'app')).files['opt/app'], 'published\n');
  });
}

test(
  "the tree's unsigned APKs do not make apk trust an index that no key verifies",
  { skip: !findOnPath('apk') },
  async () => {
    const root = tree({
      Pkgfile: inImage('apk', await apkImage('rm /etc/apk/keys/*')),
      'data/pkg.yaml': onImage('data', ['touch /out/opt/data']),
      'app/pkg.yaml': onImage('app', [], { install: ['data', 'tool'] }),
    });
    const { error, logs } = await failure(root, 'app');
    assert.match(error, /cannot install data, tool; the log above says why/);
    assert.match(logs, /UNTRUSTED/);
  },
);
