import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseConstraint } from '../../../apk/constraint';
import { parseRecord, supplies } from '../../../apk/entry';
import { listingOf } from '../../../apk/listing';
import { installOrder } from '../../../apk/resolver/install-order';
import { compareVersions, parseVersion } from '../../../apk/version';
import { answerQuestions } from '../../../roots/questions';
import { indexesOf, ourAnswer, universes } from '../../support/apk-universe';

const recorded = JSON.parse(readFileSync('test/apk-oracle/recorded.json', 'utf8'));
const RUNS = { seed: 2, numRuns: Number(process.env.FUZZ_RUNS ?? 1000) };

test('versions have the order that apk gave them', () => {
  for (const line of recorded.orders) {
    const [a, , b] = line.split(' ');
    assert.equal(`${a} ${'<=>'[compareVersions(parseVersion(a), parseVersion(b)) + 1]} ${b}`, line);
  }
});

test('the resolver chooses what apk chose, or fails where it failed', () => {
  for (const universe of recorded.choices)
    assert.equal(ourAnswer(indexesOf(universe), universe.world), universe.answer, JSON.stringify(universe));
  assert.ok(recorded.choices.filter(({ answer }) => answer !== 'fails').length > 150);
});

test('a choice meets every constraint, and neither it nor its order depends on the order of the requests', () => {
  const property = fc.property(universes, (universe) => {
    const indexes = indexesOf(universe);
    const answer = ourAnswer(indexes, universe.world);
    assert.equal(ourAnswer(indexes, universe.world.toReversed()), answer);
    const entries = indexes.join('').split('\n\n').map(parseRecord);
    const chosen = entries.filter(({ name, version }) => answer.split(' ').includes(`${name}-${version}`));
    for (const owner of answer === 'fails' ? [] : [{ depends: universe.world }, ...chosen]) {
      for (const constraint of owner.depends.map(parseConstraint)) {
        const others = chosen.filter((entry) => !constraint.isConflict || entry !== owner);
        assert.equal(
          others.some((entry) => supplies(entry, constraint)),
          !constraint.isConflict,
          constraint.text,
        );
      }
    }
    const items = chosen.map((entry) => ({ entry }));
    assert.deepEqual(installOrder(items), installOrder(items.toReversed()));
  });
  fc.assert(property, RUNS);
});

test('a request that cannot be met says why', () => {
  const entry = (name, depends = [], provides = []) => ({ name, version: '1-r0', checksum: '', depends, provides });
  const listing = listingOf([
    entry('a', ['b']),
    entry('b', ['!c']),
    entry('c'),
    entry('d', [], ['cmd:x=1', 'any']),
    entry('e', [], ['cmd:x=2']),
  ]);
  const repositories = [{ listing }, { listing: listingOf([entry('new')]), tag: 'edge' }];
  const why = (...world) => {
    const [{ chain, cause }] = answerQuestions(repositories, 'x86_64', [
      { world, offers: [], takesAnyProvider: false },
    ]).answers;
    return `${chain.join(' -> ')}: ${cause}`;
  };
  assert.equal(why('a', 'c'), 'a-1-r0 -> b-1-r0 -> !c: it conflicts with c-1-r0, which is needed too');
  assert.match(why('d', 'e'), /cannot be installed with [de]-1-r0, as both provide cmd:x/);
  assert.match(why('any'), /provided by d-1-r0, with no version or priority/);
  assert.match(why('new'), /only in a tagged repository; ask for new@edge/);
  assert.match(why('a@next'), /no repository has the tag @next/);
});

test('a chain of packages may be deeper than the call stack', () => {
  const entries = Array.from({ length: 12_000 }, (_, index) => ({
    name: `p${index}`,
    version: '1',
    checksum: '',
    depends: index ? [`p${index - 1}`] : [],
    provides: [],
  }));
  const { table } = answerQuestions([{ listing: listingOf(entries) }], 'x86_64', [{ world: ['p11999'], offers: [] }]);
  assert.deepEqual(
    installOrder(table).map(({ entry }) => entry),
    entries,
  );
});
