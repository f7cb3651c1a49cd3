// Cross builds with Debian's real compiler, on a daemon that has no emulator.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseParagraph } from '../../../lib/deb/control';
import { FOREIGN } from '../../sandbox/host';
import { build, failure } from '../../support/build';
import { ACROSS, compiled, debianTree, FOREIGN_MACHINE, outputInImage } from '../../support/cross';

const LIBRARY = {
  'greet/greet.c': '#include <zlib.h>\nconst char *greet(void) { return zError(Z_DATA_ERROR); }\n',
  'greet/greet.pc': 'Name: greet\nDescription: Greets\nVersion: 1\nRequires.private: zlib\nLibs: -lgreet\n',
  'greet/pkg.yaml': compiled(
    'greet',
    [
      '$CC -g -shared -fPIC -Wl,-soname,libgreet.so.1 -o /rootfs/usr/lib/libgreet.so.1 /pkg/greet.c $(pkg-config --cflags --libs zlib)',
      'ln -s /usr/lib/libgreet.so.1 /rootfs/usr/lib/libgreet.so; cp /pkg/greet.pc /rootfs/usr/lib/pkgconfig',
    ],
    {
      sysroot: ['zlib1g-dev'],
      subpackages: [
        { name: 'greet-dev', split: ['dev'], dependencies: [{ stage: 'greet', runtime: true }] },
        { name: 'greet-dbgsym', split: ['debug'] },
      ],
    },
  ),
  'app/main.c': '#include <stdio.h>\nconst char *greet(void);\nint main(void) { return puts(greet()) < 0; }\n',
};
const LINK = '$CC -o /rootfs/usr/bin/app /pkg/main.c $(pkg-config --libs greet)';

test("a program links to the tree's library and to Debian's, and its package and image are right for the target", async () => {
  const app = compiled('app', [LINK], { sysroot: ['greet-dev'], image: { scripts: false, entrypoint: ['app'] } });
  const root = debianTree({ ...LIBRARY, 'app/pkg.yaml': app });
  const { files, warnings } = await build(root, 'all/deb', ACROSS);
  const index = files[`dists/stable/main/binary-${FOREIGN}/Packages`].trim().split('\n\n').map(parseParagraph);
  assert.deepEqual(
    Object.fromEntries(index.map((one) => [one.get('package'), one.get('depends').replace(/ \(.*?\)/g, '')])),
    {
      app: 'greet, libc6',
      greet: 'zlib1g',
      'greet-dbgsym': 'greet',
      'greet-dev': 'greet, zlib1g-dev',
    },
  );
  assert.deepEqual(
    warnings.map(({ text }) => text),
    [],
  );

  const { out } = await build(root, 'app/image', ACROSS);
  assert.equal(await outputInImage(out, FOREIGN_MACHINE, 'app'), 'data error\n');

  const [skipped] = (await build(root, 'app/test', ACROSS)).warnings;
  assert.match(skipped.text, /the trial installation of app is skipped/);

  const sbom = (await build(root, 'greet/sbom', ACROSS)).files['sbom.spdx.json'];
  assert.match(sbom, new RegExp(`pkg:deb/debian/zlib1g-dev@[^"]*arch=${FOREIGN}`));
});

test("the lint finds the sysroot's path and the build platform's code", async () => {
  const root = debianTree({
    'bad/x.c': 'int main(void) { return 0; }\n',
    'bad/pkg.yaml': compiled(
      'bad',
      [
        'cd /rootfs/usr; $CC -o bin/rpath /pkg/x.c -Wl,-rpath,$SYSROOT/usr/lib; $CC -g -o bin/good /pkg/x.c; cc -o bin/native /pkg/x.c',
        'cc -c /pkg/x.c; $AR rc /rootfs/usr/lib/libx.a x.o; ln -s $SYSROOT/usr/lib /rootfs/usr/lib/link',
        'echo "Libs: -L/usr/lib/$(cc -print-multiarch)" > /rootfs/usr/lib/pkgconfig/x.pc',
      ],
      { sysroot: ['zlib1g-dev'] },
    ),
  });
  const { findings } = JSON.parse((await build(root, 'bad/report', ACROSS)).files['report.json']);
  assert.deepEqual(
    findings.flatMap(({ rule, path }) => (['sysroot', 'binaryarch'].includes(rule) ? `${rule} ${path}` : [])).sort(),
    [
      'binaryarch usr/bin/native',
      'binaryarch usr/lib/libx.a',
      'sysroot usr/bin/rpath',
      'sysroot usr/lib/link',
      'sysroot usr/lib/pkgconfig/x.pc',
    ],
  );
  assert.match((await failure(root, 'bad/deb', ACROSS)).logs, /contains the path \/pkgsmith-sysroot/);
});

test('a package that the target lacks, and a compiler that the archive lacks, are errors at the line', async () => {
  const root = debianTree({
    'a/pkg.yaml': compiled('a', [], { sysroot: [FOREIGN === 'arm64' ? 'libcpuid-dev' : 'libraspberrypi-dev'] }),
    'b/pkg.yaml': compiled('b', []),
  });
  assert.match((await failure(root, 'a', ACROSS)).error, />>> +- lib\w+-dev[^]*the sysroot for linux\/\w+ /);
  assert.match(
    (await failure(root, 'b', { opts: { platform: 'linux/loong64' } })).error,
    />>> buildPlatform: worker[^]*cross compiler/,
  );
});
