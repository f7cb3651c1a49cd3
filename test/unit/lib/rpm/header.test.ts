import assert from 'node:assert/strict';
import { test } from 'node:test';
import { headerSizeOf, rpmHeader, textOfTag } from '../../../../lib/rpm/header';
import { TAGS } from '../../../../lib/rpm/tags';
import { sizeTags } from '../../../../programs/packaging/rpm/payload';

/** The number, type, offset and count of each tag, after the region's own. */
const indexOf = (header) =>
  Array.from({ length: header.readUInt32BE(8) - 1 }, (_, row) =>
    [0, 4, 8, 12].map((column) => header.readUInt32BE(32 + 16 * row + column)),
  );

test('no two tags of a header have the same number', () => {
  const numbersOf = (tags) => (Array.isArray(tags) ? [tags[0]] : Object.values(tags).flatMap(numbersOf));
  for (const numbers of Object.values(TAGS).map(numbersOf)) assert.deepEqual(numbers, [...new Set(numbers)]);
});

test('tags are sorted and aligned, and a tag without a value is left out', () => {
  const header = rpmHeader('main', {
    installedSize: sizeTags([2 ** 32]),
    fileModes: [0o644, 0o755],
    fileSizes: sizeTags([2 ** 32 - 1]),
    fileFlags: [],
    url: undefined,
    scripts: { post: { text: '' } },
    release: '1.el9',
  });
  assert.deepEqual(indexOf(header), [
    [1002, 6, 0, 1],
    [1024, 6, 6, 1],
    [1028, 4, 8, 1],
    [1030, 3, 12, 2],
    [5009, 5, 16, 1],
  ]);
  assert.equal(header.readBigUInt64BE(header.length - 24), 2n ** 32n);
  assert.equal(headerSizeOf(header), header.length);
  assert.deepEqual([textOfTag(header, TAGS.main.release), textOfTag(header, TAGS.main.url)], ['1.el9', undefined]);
});
