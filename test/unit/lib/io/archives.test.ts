// Checks that the quick ways of reading an archive give the results of the general ones.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { entryPath } from '../../../../lib/apk/install/root-paths';
import { appendDecompressed } from '../../../../lib/io/decompress';
import { withFile } from '../../../../lib/io/files';
import { tarFile } from '../../../../lib/io/tar';
import { TarReader } from '../../../../lib/io/tar-reader';
import { folder } from '../../../support/files';

const runs = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 60) };

test('skipping the content of a tar file gives the entries and the error that reading all of it gives', () => {
  const entries = fc.array(fc.tuple(fc.integer({ min: 1, max: 300 }), fc.nat(40_000)), { maxLength: 8 });
  const outcomeOf = (read) => {
    const seen = [];
    try {
      read(new TarReader(({ path, size }) => void seen.push([path.toString(), size])));
    } catch (error) {
      seen.push(error.message);
    }
    return seen;
  };
  const property = fc.property(entries, fc.nat(2000), (all, missing) => {
    const whole = Buffer.concat(all.map(([length, size]) => tarFile('n'.repeat(length), Buffer.alloc(size, 1), 0)));
    const tar = whole.subarray(0, Math.max(0, whole.length - (missing % 2) * missing));
    const path = join(folder({ tar: Buffer.concat([Buffer.from('before'), tar]) }), 'tar');
    assert.deepEqual(
      outcomeOf((reader) => withFile(path, 'r', (descriptor) => reader.readHeaders(descriptor, 6))),
      outcomeOf((reader) => (reader.write(tar), reader.end())),
    );
  });
  fc.assert(property, runs);
});

test('xz data is appended whole, and refused exactly if it is over the limit or cut short', () => {
  const property = fc.asyncProperty(fc.nat(9000), fc.integer({ min: -600, max: 600 }), async (size, room) => {
    const [content, most] = [Buffer.alloc(size, 'abc'), Math.max(0, size + room)];
    const packed = execFileSync('xz', { input: content });
    const append = async (length) => {
      const root = folder({ in: Buffer.concat([Buffer.from('head'), packed, Buffer.from('tail')]), out: 'kept' });
      const fits = await appendDecompressed(join(root, 'in'), { start: 4, size: length }, join(root, 'out'), most);
      return fits && readFileSync(join(root, 'out'), 'latin1');
    };
    assert.equal(await append(packed.length), size <= most && `kept${content}`);
    if (size <= most) await assert.rejects(append(packed.length - 8), /xz failed/);
  });
  return fc.assert(property, {
    ...runs,
    numRuns: runs.numRuns / 2,
    examples: [
      [4096, 0],
      [4097, -1],
    ],
  });
});

test("an entry's path loses its empty and `.` parts, and must not have a `..`", () => {
  const property = fc.property(fc.array(fc.constantFrom('', '.', '..', '...', 'a', '.a', 'a.')), (parts) => {
    const read = () => entryPath(Buffer.from(parts.join('/')));
    if (parts.includes('..') || parts.join('/').startsWith('/')) assert.throws(read, /leaves the root/);
    else assert.equal(read(), parts.filter((part) => part !== '' && part !== '.').join('/'));
  });
  fc.assert(property, { ...runs, numRuns: 10 * runs.numRuns });
});
