import assert from 'node:assert/strict';
import { test } from 'node:test';
import { packageElements, readPrimary, readRepomd } from '../../../../lib/rpm/read-repodata';
import { elementsOf, indexXml, repomdXml, RPM_INDEXES } from '../../../../lib/rpm/repodata';

const bytesOf = (xml) => Buffer.from(xml).toString('latin1');
const primaryOf = (inner, count = 1) =>
  bytesOf(`<?xml version='1.0'?>\n<!-- packages="9" é😀 -->\n<metadata packages='${count}'>${inner}</metadata>\n`);

const FOREIGN = `<package\r\n type='rpm'>
  <!-- <name>wrong</name></package> -->
  <description><![CDATA[</package> <arch>wrong</arch> 😀]]></description>
  <format><name>wrong</name></format>
  <name>a<![CDATA[&]]>b&amp;&#xe9;</name><arch>noarch</arch>
  <version rel='1.el9' epoch="2" ver = '1.0'/>
  <checksum pkgid="YES" type='sha256'>abc</checksum>
  <location xml:base="https://example.org/a>b" href='é/a&apos;b.rpm'/>
</package >`;

test('an index in any spelling of XML is read, and its packages are carried over as they are written', () => {
  const index = primaryOf(`<!-- <package type="rpm"> -->${FOREIGN}\n\n${FOREIGN}`, 2);
  const listed = {
    depends: [],
    provides: [],
    name: 'a&b&é',
    version: '2:1.0-1.el9',
    architecture: 'noarch',
    path: "é/a'b.rpm",
    sha256: 'abc',
  };
  assert.deepEqual(readPrimary(index), [listed, listed]);
  assert.deepEqual(packageElements('primary', index), [`${FOREIGN}\n`, `${FOREIGN}\n`]);
  assert.deepEqual(packageElements('other', '<otherdata packages="0"/>'), []);
});

test('our own repodata is read back, with a suffix in the release', () => {
  const identity = { name: 'c++', version: '1.0~rc1-1.el9', architecture: 'x86_64' };
  const relations = {
    provides: [],
    requires: [{ name: 'sh' }, { name: 'z', operator: '>=', version: '1:2-3' }],
    conflicts: [],
    obsoletes: [],
  };
  const files = [{ path: '/etc/<é>\x01&"', isFolder: false }];
  const elements = elementsOf({ ...identity, ...relations, files, summary: '</package>' }, { sha256: 'abc' });
  assert.match(elements.primary, /<version epoch="0" ver="1.0~rc1" rel="1.el9"\/>/);
  for (const name of RPM_INDEXES)
    assert.deepEqual(packageElements(name, bytesOf(indexXml(name, [elements[name]]))), [elements[name]]);
  assert.deepEqual(readPrimary(bytesOf(indexXml('primary', [elements.primary]))), [
    {
      ...identity,
      depends: ['sh', 'z >= 1:2-3'],
      provides: [],
      path: 'x86_64/c++-1.0~rc1-1.el9.x86_64.rpm',
      sha256: 'abc',
    },
  ]);
  const indexes = RPM_INDEXES.map((name) => ({ name, path: `repodata/${name}.xml.gz`, sha256: name }));
  assert.deepEqual(readRepomd(repomdXml([{ name: 'primary_db' }, ...indexes], 0)), indexes);
  assert.throws(() => readRepomd(repomdXml(indexes.slice(0, 2), 0)), /no SHA-256 of the index other/);
});

test('an index that is cut at any byte is refused', () => {
  const index = primaryOf(FOREIGN).trimEnd();
  for (let size = 0; size < index.length; size++)
    assert.throws(() => readPrimary(index.slice(0, size)), /cut or malformed|root element|not valid.* utf-8/);
});

test('a malformed index is refused with the reason', () => {
  const edited = (from, to) => primaryOf(FOREIGN.replace(from, to));
  for (const [index, reason] of [
    [edited('noarch</arch>', 'noarch</name>'), /malformed XML, at line 8: Unexpected close tag$/],
    [edited('&amp;', '&nbsp;'), /Invalid character entity/],
    [edited("'sha256'", "'sha1'"), /no SHA-256 of a&b/],
    [edited('é/', '../'), /no file inside the repository/],
    [edited('é/', '&#47;'), /no file inside the repository/],
    [primaryOf(FOREIGN, 2), /as many packages as it says/],
    [`${primaryOf(FOREIGN)}<metadata/>`, /Second root element/],
    [primaryOf(FOREIGN).replace('noarch', '\xff'), /not valid.* utf-8/],
    ['<filelists packages="0"/>', /root element is not <metadata>/],
  ])
    assert.throws(() => readPrimary(index), reason);
});
