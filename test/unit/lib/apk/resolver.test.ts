import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { labelOf, parseRecord } from '../../../../lib/apk/entry';
import { listingOf } from '../../../../lib/apk/listing';
import { installOrder } from '../../../../lib/apk/install/order';
import { compareVersions, parseVersion } from '../../../../lib/apk/version';
import { answerQueries } from '../../../../roots/apk/queries';
import { assertValid, bruteForce } from '../../../support/apk-validity';
import { indexesOf, ourAnswer, universes } from '../../../support/apk-universe';

const recorded = JSON.parse(readFileSync('test/apk-oracle/recorded.json', 'utf8'));
const RUNS = { seed: 2, numRuns: Number(process.env.FUZZ_RUNS ?? 1000) };

test('versions have the order that apk gave them', () => {
  for (const line of recorded.orders) {
    const [a, , b] = line.split(' ');
    assert.equal(`${a} ${'<=>'[compareVersions(parseVersion(a), parseVersion(b)) + 1]} ${b}`, line);
  }
});

test('wherever apk found a solution, the resolver finds a valid one', () => {
  const solved = recorded.choices.filter(({ answer }) => answer !== 'fails');
  for (const universe of solved) assertValid(universe, ourAnswer(indexesOf(universe), universe.world));
  assert.ok(solved.length > 150);
});

for (const policy of ['apk', 'apko']) {
  test(`with ${policy}'s policy, every answer is valid, and a brute-force search finds one only where we do`, () => {
    const property = fc.property(universes, (universe) => {
      const answer = ourAnswer(indexesOf(universe), universe.world, { policy });
      if (answer === 'fails') assert.equal(bruteForce(universe, policy), undefined);
      else assertValid(universe, answer, policy);
    });
    fc.assert(property, RUNS);
  });

  test(`with ${policy}'s policy, the order of requests and of records changes nothing`, () => {
    const property = fc.property(universes, ({ packages, world }) => {
      const answer = ourAnswer(indexesOf({ packages }), world, { policy });
      assert.equal(ourAnswer(indexesOf({ packages: packages.toReversed() }), world.toReversed(), { policy }), answer);
      const entries = indexesOf({ packages }).join('').split('\n\n').map(parseRecord);
      const items = entries.filter((entry) => answer.split(' ').includes(labelOf(entry))).map((entry) => ({ entry }));
      assert.deepEqual(installOrder(items), installOrder(items.toReversed()));
    });
    fc.assert(property, RUNS);
  });
}

/** Repositories are parted by `|` and packages by `;`. A package is its name, its version and fields such as `D:lib`. */
function ask(repositories, world, policy = 'apk') {
  const entryOf = (text) => {
    const [name, version, ...fields] = text.trim().split(' ');
    const values = (letter) => fields.filter((field) => field[0] === letter).map((field) => field.slice(2));
    return parseRecord(
      [`P:${name}`, `V:${version}`, ...[...'Dpiko'].map((key) => `${key}:${values(key).join(' ')}`)].join('\n'),
    );
  };
  const listings = repositories.split('|').map((text, position) => ({
    listing: listingOf(text.trim() ? text.split(';').map(entryOf) : []),
    tag: position === 2 ? 'edge' : undefined,
  }));
  const { table, answers } = answerQueries(listings, 'x86_64', [{ world: world.split(' '), candidates: [], policy }]);
  const chosen = answers[0].packages?.map((position) => labelOf(table[position].entry));
  return { ...answers[0], chosen: chosen?.sort().join(' ') ?? 'fails' };
}

// Each row has repositories, requests, and the answers of apk 3.0.6 and of apko 1.2.37.
const RULES = {
  'a package against a provider without a version': ['m 2; p 1 p:m k:5', 'm', 'm-2', 'p-1'],
  'a package with the higher priority': ['m 1 k:9; p 2 p:m k:5', 'm', 'm-1', 'm-1'],
  'providers with one priority': ['p 1 p:m k:1 | q 2 p:m k:1', 'm', 'p-1', 'q-2'],
  'the higher version of the name, before priority': ['p 2 p:m=1 k:9; q 1 p:m=2 k:1', 'm', 'q-1', 'q-1'],
  'a provider with a version against one without': ['p 2 p:m k:9; q 1 p:m=2 k:1', 'm', 'q-1', 'p-2'],
  'the newer of one package, in any repository': ['p 1 p:m=1 | p 2 p:m=1', 'm', 'p-2', 'p-2'],
  'a version without its release': ['o 1.2-r0; o 1.2-r3; o 1.2.1-r0', 'o=1.2', 'fails', 'o-1.2-r0'],
  'a version without its release, and no first release': ['o 1.2-r3', 'o=1.2', 'fails', 'fails'],
  'a bound without its release': ['o 1.2-r0', 'o>1.2', 'o-1.2-r0', 'fails'],
  'a bound on a name that has no version': ['p 2 p:m k:5', 'm~2', 'fails', 'p-2'],
  'a provider with neither version nor priority': ['p 2 p:m', 'm', 'fails', 'p-2'],
  'such a provider that is needed by its name': ['q 1 p:m; x 1 D:q', 'm x', 'q-1 x-1', 'q-1 x-1'],
  'a request that another one meets': ['p 2 p:m k:2; q 1 p:m k:1', 'm q', 'q-1', 'p-2 q-1'],
  'a dependency that a request meets': ['p 2 p:m k:2; q 1 p:m k:1; a 1 D:m', 'a q', 'a-1 q-1', 'a-1 q-1'],
  'a dependency from the same build': ['a 1 o:x D:b; b 1 o:x; b 2 o:x', 'a', 'a-1 b-2', 'a-1 b-1'],
  'two providers of a name with a version': ['p 2 p:m k:1; q 1 p:m=2 k:1', 'p q', 'fails', 'fails'],
  'a tag, before a newer version': ['a 2 | | a 1', 'a@edge', 'a-1', 'a-1'],
  'the dependencies of a tagged request': ['a 1 D:b D:c; b 1 | | b 2; c 1', 'a@edge', 'a-1 b-1 c-1', 'a-1 b-1 c-1'],
};

for (const [rule, [repositories, world, ...answers]] of Object.entries(RULES))
  test(`policy: ${rule}`, () =>
    assert.deepEqual([ask(repositories, world).chosen, ask(repositories, world, 'apko').chosen], answers));

test("the odd versions of Alpine's indexes are installed, depended on and provided", () => {
  assert.equal(ask('a 0.99f7-r1; a 0.99f10-r0; a 0.99f-r3', 'a').chosen, 'a-0.99f10-r0');
  assert.equal(ask('a 6.8.0p2-r4; a 7.0-r0; b 1 D:a=6.8.0p2-r4', 'b').chosen, 'a-6.8.0p2-r4 b-1');
  assert.equal(ask('a 1 p:pc:x=v2.4; b 1 D:pc:x D:c=5.3.0_; c 5.3.0_', 'b').chosen, 'a-1 b-1 c-5.3.0_');
  assert.equal(ask('a ../1', 'a').chosen, 'fails');
});

test('install_if adds a package if that is possible, and changes no other choice', () => {
  assert.equal(ask('a 1; d 1 i:a D:e; e 1; f 1 i:e i:!g', 'a').chosen, 'a-1 d-1 e-1 f-1');
  assert.equal(ask('a 1; a 2; d 1 i:a D:a<2', 'a').chosen, 'a-2');
});

test('a newest version that cannot be installed is passed over, with the reason', () => {
  const { chosen, notes } = ask('app 2 D:x D:y; app 1; x 1 D:!y; y 1; z 1', 'z app');
  assert.equal(chosen, 'app-1 z-1');
  const text = 'app-2 is passed over for app-1 (app-2 -> x-1 -> !y): it conflicts with y-1, which is needed too';
  assert.deepEqual(notes, [{ request: 1, text }]);
  assert.equal(ask('app 2; app 1', 'app').notes, undefined);
});

test('many versions that fail for one cause are not tried in every combination', () => {
  const versions = (name, fields) => Array.from({ length: 300 }, (_, index) => `${name} ${index + 2} ${fields}`);
  const names = ['a', 'b', 'c', 'd'];
  const all = [...names.flatMap((name) => [`${name} 1`, ...versions(name, 'D:lib=1')]), ...versions('z', 'D:lib=2')];
  assert.equal(ask([...all, 'lib 1', 'lib 2'].join(';'), 'a b c d z').chosen, 'a-1 b-1 c-1 d-1 lib-2 z-301');
});

test('a hopeless search ends at its limit, and names a request', () => {
  const numbers = (length) => Array.from({ length }, (_, index) => index + 1);
  const guests = numbers(12).flatMap((guest) => numbers(11).map((seat) => `g${guest} ${seat} p:seat${seat}=${guest}`));
  const { chain, cause } = ask(
    guests.join(';'),
    numbers(12)
      .map((guest) => `g${guest}`)
      .join(' '),
  );
  assert.match(`${chain.join()}: ${cause}`, /^g\d+: the search has found no choice of packages in [\d,]+ steps/);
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
    const [{ chain, cause }] = answerQueries(repositories, 'x86_64', [
      { world, candidates: [], takesAnyProvider: false },
    ]).answers;
    return `${chain.join(' -> ')}: ${cause}`;
  };
  assert.equal(why('a', 'c'), 'a-1-r0 -> b-1-r0 -> !c: it conflicts with c-1-r0, which is needed too');
  assert.match(why('d', 'e'), /cannot be installed with [de]-1-r0, as both provide cmd:x/);
  assert.match(why('any'), /provided by d-1-r0, with no version or priority/);
  assert.match(why('new'), /only in a tagged repository; ask for new@edge/);
  assert.equal(why('b', '!b'), 'b: the request !b forbids b-1-r0');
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
  const { table } = answerQueries([{ listing: listingOf(entries) }], 'x86_64', [{ world: ['p11999'], candidates: [] }]);
  assert.deepEqual(
    installOrder(table).map(({ entry }) => entry),
    entries,
  );
});
