import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { validateSpdx } from '../../sandbox/validators';
import { bare, pkgsmith, plainTree } from '../../support/cli';
import { checksums, folder, lines } from '../../support/files';
import { faults } from '../../support/memory';

const validate = (text) => validateSpdx(join(folder({ 'a.spdx.json': text }), 'a.spdx.json'));

test('the document is valid SPDX, lists the sources and does not change', async () => {
  const sbom = {
    version: '1.0+x',
    cpes: ['cpe:2.3:a:acme:g++:1.0+x:*:*:*:*:*:*:*', 'cpe:/a:acme:old:1'],
    purl: 'pkg:generic/a@1.0',
    licenses: ['MIT or GPL-2.0-only', 'Our own terms'],
  };
  const sources = [{ url: 'https://user:secret@example.org/a b.tar', destination: 'a.tar', ...checksums('a') }];
  const print = async () =>
    (
      await pkgsmith(plainTree({ 'a/pkg.yaml': bare('a_b', { steps: [{ sources }, { sbom }] }) }), [
        'sbom',
        '-t',
        'a_b',
      ])
    ).stdout;
  const text = await print();
  validate(text);
  assert.equal(await print(), text);
  const [main, source] = JSON.parse(text).packages;
  assert.equal(main.licenseDeclared, '(MIT OR GPL-2.0-only) AND LicenseRef-Our-own-terms');
  assert.deepEqual(
    main.externalRefs.map((ref) => ref.referenceLocator),
    ['cpe:2.3:a:acme:g\\+\\+:1.0\\+x:*:*:*:*:*:*:*', 'cpe:2.3:a:acme:old:1:*:*:*:*:*:*:*', sbom.purl],
  );
  assert.equal(source.downloadLocation, 'https://example.org/a%20b.tar');
  assert.deepEqual(
    source.checksums.map(({ checksumValue }) => checksumValue),
    Object.values(checksums('a')),
  );
  assert.throws(() => validate(text.replace('cpe:2.3:a:acme:old', 'cpe:2.3:z:acme:old')));
});

test('a bad CPE or package URL is an error at its line', async () => {
  const cpes = ['cpe:2.3:a:x:y', 'cpe:2.3:q:x:y:1:*:*:*:*:*:*:*', 'cpe:2.3:a:x::1:*:*:*:*:*:*:*', 'zlib'];
  const found = await faults({
    'a/pkg.yaml': lines(
      'name: a',
      'finalize: [{}]',
      'steps:',
      '- sbom:',
      '    purl: zlib',
      '    cpes:',
      ...cpes.map((cpe) => `    - ${cpe}`),
    ),
  });
  const expected = [
    /:7:7: .*has 3 parts/,
    /:8:7: .*a, h or o/,
    /:9:7: .*a part is empty/,
    /:10:7: .*must start with/,
    /:5:11: .*not a package URL/,
  ];
  assert.equal(found.length, expected.length);
  found.forEach((fault, index) => assert.match(fault, expected[index]));
});
