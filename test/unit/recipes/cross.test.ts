import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bare, pkgsmith, plainTree } from '../../support/cli';

const FLAGS = ['--build-platform=linux/amd64', '--target-platform=linux/arm/v6'];
const crossTree = (more, Pkgfile = { format: 'v1alpha2' }) =>
  plainTree({ Pkgfile, 'a/pkg.yaml': bare('a', { variant: 'deb', buildPlatform: 'worker', ...more }) });

test('the graph shows the cross compiler and the sysroot, and natively the sysroot is installed', async () => {
  const root = crossTree({ install: ['g++'], sysroot: { deb: ['zlib1g-dev'], apk: ['zlib-dev'] } });
  const labels = async (flags) => (await pkgsmith(root, ['graph', ...flags])).stdout.match(/(?<=label=")\w+: [^"]*/g);
  assert.deepEqual((await labels(FLAGS)).slice(0, 5), [
    'DEB: g++',
    'DEB: gcc-arm-linux-gnueabi',
    'DEB: g++-arm-linux-gnueabi',
    'Sysroot: zlib1g-dev',
    'Sysroot: libc6-dev',
  ]);
  assert.deepEqual(await labels([FLAGS[0], '--target-platform=linux/amd64']), ['DEB: g++', 'DEB: zlib1g-dev']);
});

test('a distribution that is made from an image builds natively, with a warning', async () => {
  const distributions = { el: { image: 'example.org/el:9', rpm: {} } };
  const root = crossTree({ variant: undefined, sysroot: ['zlib-devel'] }, { format: 'v1alpha2', distributions });
  assert.match(
    (await pkgsmith(root, ['validate', ...FLAGS])).stderr,
    /a\/pkg.yaml:\d+.*el is made from an image.*needs an emulator/,
  );
  assert.match((await pkgsmith(root, ['graph', ...FLAGS])).stdout, /RPM: zlib-devel/);
});

test('a sysroot without a root of packages is an error, and a template that reads SYSROOT gets a warning', async () => {
  await assert.rejects(
    pkgsmith(crossTree({ variant: 'scratch', sysroot: ['zlib'] }), ['validate', ...FLAGS]),
    /a\/pkg.yaml:\d+.*only a root from APK or Debian repositories/,
  );
  const templated = crossTree({ steps: [{ build: ['ls {{ .SYSROOT }}'] }] });
  assert.match((await pkgsmith(templated, ['validate', ...FLAGS])).stderr, /write \$SYSROOT in the instruction/);
});
