import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseConstraint } from '../../../../lib/apk/constraint';
import { listingOf } from '../../../../lib/apk/listing';
import { Pool } from '../../../../lib/apk/resolver/pool';
import { Relations } from '../../../../lib/apk/resolver/relations';
import { listingOfEntries } from '../../../../lib/deb/packages';
import { meets, parseAlternatives } from '../../../../lib/deb/relations';
import { DebPool } from '../../../../lib/deb/resolve';
import { Deductions } from '../../../../lib/resolver/deductions';
import { OBSTACLES, PINS, resolvePairs } from '../../../support/pinned-pairs';

const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 300) };

for (const rules of ['deb', 'apk', 'apko']) {
  test(`${rules}: four times the releases of a pair that pins each other take less than six times the work`, (t) => {
    // The search asks for its own count of steps before each pick, so the last answer is the total.
    const { get } = Object.getOwnPropertyDescriptor(Deductions.prototype, 'steps');
    let steps = 0;
    t.mock.getter(Deductions.prototype, 'steps', function () {
      return (steps = get.call(this));
    });
    for (const [pinName, pin] of Object.entries(PINS)) {
      for (const [name, obstacle] of Object.entries(OBSTACLES)) {
        const [few, many] = [50, 200].map((count) => {
          const counter = { reads: (steps = 0) };
          assert.deepEqual(resolvePairs(rules, count, pin, obstacle, counter).slice(0, 2), ['app 1.1', 'lib 1.1']);
          return { ...counter, steps };
        });
        const work = `${pinName}, ${name}: ${JSON.stringify([few, many])}`;
        assert.ok(many.reads < 6 * few.reads, work);
        // A range or a conflict covers many releases, and the search takes one step for each of them.
        if (pinName === 'exact') assert.ok(many.steps <= 6 * few.steps, work);
      }
    }
  });
}

/** Packages that have or provide the name `x`, in a few versions. */
const providers = (version) =>
  fc.array(fc.tuple(fc.constantFrom('x', 'x', 'x', 'y', 'z'), version, fc.option(version, { freq: 12 }), fc.nat(2)));

const entriesOf = (rows, providesOf) =>
  rows.map(([name, version, provided, priority], index) => ({
    name,
    version,
    priority,
    checksum: String(index),
    depends: [],
    provides: providesOf(name, provided, priority),
  }));

test('the index of versions finds the APKs that a look at each one finds, in the same order', () => {
  const version = fc.constantFrom('1', '1-r0', '1-r1', '1.05', '1.1', '1.1-r0', '1.1.2', '1.10', '2_rc1', '2', '2a');
  const operator = fc.constantFrom('=', '<', '<=', '>', '>=', '~', '>~', '<~');
  const property = fc.property(providers(version), operator, version, (rows, written, bound) => {
    const entries = entriesOf(rows, (name, provided) => (name === 'x' ? [] : [provided ? `x=${provided}` : 'x']));
    const halves = [0, 1].map((half) => ({
      listing: listingOf(entries.filter((_, index) => index % 2 === half)),
      isPreferred: half === 1,
    }));
    const constraint = parseConstraint(`x${written}${bound}`);
    for (const policy of ['apk', 'apko']) {
      const relations = Relations.of(new Pool(halves, 'x86_64'), { policy, takesAnyProvider: false, tags: [] });
      const summary = ({ candidates, isDeferred }) => [candidates.map(({ entry }) => entry.checksum), isDeferred];
      assert.deepEqual(
        summary(relations.need(constraint)),
        summary(relations.needAmong(relations.matching(constraint), constraint)),
      );
    }
  });
  fc.assert(property, RUNS);
});

test('the index of versions finds the DEBs that a look at each one finds, in the same order', () => {
  const version = fc.constantFrom('1', '1-0', '1~a', '1.1', '1.01', '1.10', '1:0', '2');
  const operator = fc.constantFrom('=', '<<', '<=', '>>', '>=');
  const property = fc.property(providers(version), operator, version, (rows, written, bound) => {
    const entries = entriesOf(rows, (name, provided, priority) =>
      name === 'x' && priority > 0 ? [] : [provided ? `x (= ${provided})` : 'x'],
    );
    const halves = [0, 1].map((half) => ({
      listing: listingOfEntries(entries.filter((_, index) => index % 2 === half)),
      priority: half ? 100 : 500,
      names: [],
    }));
    const pool = new DebPool(halves, 'amd64');
    const [relation] = parseAlternatives(`x (${written} ${bound})`);
    assert.deepEqual(
      pool.matching(relation),
      pool.providersOf('x').filter(({ entry }) => meets(entry, relation)),
    );
  });
  fc.assert(property, RUNS);
});
