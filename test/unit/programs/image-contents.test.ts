import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { packageUrl } from '../../../lib/spdx/purl';
import { goComponents } from '../../../programs/contents/compiled-programs';
import { bundledComponents } from '../../../programs/prefetch/npm-manifest';
import { folder } from '../../support/files';
import { tarball } from '../../support/registries';

const purlsOf = (components) => components.map(({ purl }) => purl);

test('a package URL is canonical: encoded, with sorted qualifiers and no empty one', () => {
  assert.equal(packageUrl('npm', '@a/b', '1.0.0+x'), 'pkg:npm/%40a/b@1.0.0%2Bx');
  assert.equal(
    packageUrl('deb', 'debian/g++', '4:12~a', { upstream: 'gcc@1', epoch: undefined, arch: 'all' }),
    'pkg:deb/debian/g%2B%2B@4:12~a?arch=all&upstream=gcc%401',
  );
});

test("a Go program's replaced module is listed as its replacement, unless that is a folder", () => {
  const lines = [
    'mod\tmain\t(devel)',
    'dep\ta.org/a\tv1.0.0',
    '=>\tb.org/b\tv2.0.0',
    'dep\tc.org/c\tv3.0.0',
    '=>\t../c\t(devel)',
  ];
  const texts = ['go1.22.3 X:boringcrypto', `${'s'.repeat(16)}${lines.join('\n')}\n${'e'.repeat(16)}`];
  const header = '\xff Go buildinf:\x08\x02'.padEnd(32, '\0');
  const lengthOf = ({ length }) => String.fromCharCode((length & 0x7f) | 0x80, length >> 7);
  const section = Buffer.from(header + texts.map((text) => lengthOf(text) + text).join(''), 'latin1');
  assert.deepEqual(purlsOf(goComponents(section)), [
    'pkg:golang/stdlib@1.22.3',
    'pkg:golang/b.org/b@v2.0.0',
    'pkg:golang/c.org/c@v3.0.0',
  ]);
});

test('the packages that an npm tarball bundles are listed, and its other manifests are not', () => {
  const manifest = (name) => JSON.stringify({ name, version: '1.0.0' });
  const archive = tarball('package', {
    'package.json': manifest('outer'),
    'node_modules/@a/b/package.json': manifest('@a/b'),
    'node_modules/@a/b/test/package.json': manifest('fixture'),
  });
  assert.deepEqual(purlsOf(bundledComponents(join(folder({ archive }), 'archive'))), ['pkg:npm/%40a/b@1.0.0']);
});
