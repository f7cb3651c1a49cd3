import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { filesOfEntry, findEntries, readEntry } from '../../../../lib/publish/history';
import { labelOf } from '../../../../lib/publish/records';
import { retained } from '../../../../lib/publish/retention';
import { withdrawnAmong } from '../../../../lib/publish/withdrawn';
import { RECORD_RULES } from '../../../../roots/published-records';

const SEEDED = { seed: 1, numRuns: 200 };

const recordOf = (name, release, depends = [], architecture = 'x86_64') => ({
  entry: { name, version: `1-r${release}`, architecture, depends, provides: [], checksum: '' },
  path: `${architecture}/${name}-${release}`,
  texts: [],
});
const keep = (records, count, current = [], architectures = ['x86_64']) =>
  retained(records, { count, current, architectures }, RECORD_RULES.apk);

test('retention keeps the newest releases, meets every need that was met, and is stable', () => {
  const need = fc.tuple(fc.constantFrom('a', 'b', 'c'), fc.nat(4)).map(([name, release]) => `${name}=1-r${release}`);
  const index = fc
    .array(fc.array(need, { maxLength: 2 }), { minLength: 12, maxLength: 12 })
    .map((lists) => lists.map((depends, position) => recordOf('abc'[position % 3], Math.floor(position / 3), depends)));
  const property = fc.property(index, fc.integer({ min: 1, max: 4 }), (records, count) => {
    const kept = keep(records, count);
    const exactly = ({ entry }) => `${entry.name}=${entry.version}`;
    const newest = records.slice(-3 * count);
    const expected = new Set(newest);
    for (const { entry } of expected)
      for (const other of records) if (entry.depends.includes(exactly(other))) expected.add(other);
    assert.deepEqual(new Set(kept), expected);
    assert.deepEqual(keep(kept, count), kept);
  });
  fc.assert(property, SEEDED);
});

test("retention counts for each architecture, and keeps a recipe's own release", () => {
  const records = [recordOf('a', 0), recordOf('a', 1), recordOf('a', 2), recordOf('a', 1, [], 'aarch64')];
  const kept = keep(records, 1, [{ name: 'a', version: '1-r0' }], ['x86_64', 'aarch64']);
  assert.deepEqual(
    kept.map(({ path }) => path),
    ['x86_64/a-0', 'x86_64/a-2', 'aarch64/a-1'],
  );
});

test('the history entries of several publishers are all found on a server that lists no folder', async () => {
  const names = fc.uniqueArray(fc.stringMatching(/^[a-z]{1,8}$/), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(names, fc.integer({ min: -1, max: 1 }), async (published, distance) => {
    const entries = published.map((name) => ({ releases: [{ name, version: '1-0', path: `pool/${name}.deb` }] }));
    const written = entries.map((entry) => [...filesOfEntry(5 + distance, entry)]);
    fc.pre(new Set(written.map((files) => files.at(-1)[0])).size === entries.length);
    const site = new Map(written.flat().map(([path, text]) => [`history/${path}`, text]));
    const found = await findEntries('history', 5, async (paths) => paths.filter((path) => site.has(path)));
    const labels = found.flatMap((path) => readEntry(site.get(path)).releases).map(labelOf);
    assert.deepEqual(labels.sort(), published.map((name) => `${name} 1-0`).sort());
  });
  await fc.assert(property, SEEDED);
});

test('a server that answers every path with a web page gives few entries, and they are empty', async () => {
  assert.ok((await findEntries('history', 5, async (paths) => paths)).length <= 16);
  assert.deepEqual(readEntry('<html>').releases, []);
});

test('a withdrawn release is matched under any release suffix, and a bare name only in the own repository', () => {
  const isWithdrawn = withdrawnAmong(['lib=1.0-1', 'old']);
  const versions = ['1.0-1', '1.0-1~deb12', '1.0-1.el9', '2:1.0-1', '1.0-10', '1.0-11.el9', '1.0.1-1'];
  assert.deepEqual(
    versions.filter((version) => isWithdrawn({ name: 'lib', version }, false)),
    versions.slice(0, 4),
  );
  assert.deepEqual(
    [true, false].map((isOwn) => isWithdrawn({ name: 'old', version: '2-0' }, isOwn)),
    [true, false],
  );
});

test('retention keeps the newest noarch release that each architecture can install', () => {
  const records = [
    ...[0, 1].map((release) => recordOf('app', release)),
    recordOf('app', 0, [], 'aarch64'),
    ...[0, 1].map((release) => recordOf('dev', release, [`app=1-r${release}`], RECORD_RULES.apk.noarch)),
  ];
  const namesKept = (all) => keep(all, 1, [], ['x86_64', 'aarch64']).map(({ path }) => path);
  assert.deepEqual(namesKept(records), ['x86_64/app-1', 'aarch64/app-0', 'noarch/dev-0', 'noarch/dev-1']);
  assert.deepEqual(namesKept([...records, recordOf('app', 1, [], 'aarch64')]), [
    'x86_64/app-1',
    'noarch/dev-1',
    'aarch64/app-1',
  ]);
});
