import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { search } from '../../../../lib/resolver/search';

const SIZE = 14;
const someOf = (minLength, maxLength) => fc.uniqueArray(fc.nat(SIZE - 1), { minLength, maxLength });
const need = fc.record({ candidates: fc.oneof({ arbitrary: someOf(1, 4), weight: 20 }, fc.constant([])) });
const claim = fc.record({ name: fc.constantFrom(...'abcdef'), isShared: fc.constantFrom(false, false, true) });
const relations = fc.record({
  needs: fc.array(need, { maxLength: 2 }),
  conflicts: fc.array(fc.record({ packages: someOf(0, 2) }), { maxLength: 1 }),
  claims: fc.uniqueArray(claim, { maxLength: 2, selector: ({ name }) => name }),
});
const problems = fc
  .record({
    packages: fc.array(relations, { minLength: SIZE, maxLength: SIZE }),
    requests: fc.array(need, { minLength: 1, maxLength: 4 }),
    forbidden: fc.array(fc.record({ packages: someOf(0, 1) }), { maxLength: 1 }),
  })
  .map(({ packages, ...rest }) => ({
    ...rest,
    needsOf: (pkg) => packages[pkg].needs,
    conflictsOf: (pkg) => packages[pkg].conflicts,
    claimsOf: (pkg) => packages[pkg].claims,
  }));

/** Decides the requests and then the dependencies, depth first, and learns nothing. */
function backtrack(problem, requests, dependencies = [], chosen = []) {
  const [next] = [...requests, ...dependencies];
  if (!next) return chosen;
  const [isRequest, isMet] = [requests.length > 0, next.candidates.some((pkg) => chosen.includes(pkg))];
  const rest = isRequest ? dependencies : dependencies.slice(1);
  if (isMet) return backtrack(problem, requests.slice(1), rest, chosen);
  const lists = (conflicts, pkg) => conflicts.some(({ packages }) => packages.includes(pkg));
  const excludes = (a, b) =>
    lists(problem.conflictsOf(a), b) ||
    problem.claimsOf(a).some((one) => !one.isShared && problem.claimsOf(b).some(({ name }) => name === one.name));
  for (const pkg of next.candidates) {
    if (lists(problem.forbidden, pkg) || chosen.some((other) => excludes(pkg, other) || excludes(other, pkg))) continue;
    const needs = isRequest ? [...rest, ...problem.needsOf(pkg)] : [...problem.needsOf(pkg), ...rest];
    const found = backtrack(problem, requests.slice(1), needs, [...chosen, pkg]);
    if (found) return found;
  }
  return undefined;
}

test('the search gives the answer of plain backtracking, and explains each failure and each lesser choice', () => {
  const seen = { failures: 0, passedOver: 0 };
  const property = fc.property(problems, (problem) => {
    const { chosen, deadEnd, passedOver = [] } = search(problem);
    assert.deepEqual(chosen && [...chosen.keys()], backtrack(problem, problem.requests));
    for (const { demand, exclusion } of [...(chosen ? [] : [deadEnd]), ...passedOver.map((one) => one.deadEnd)])
      assert.equal(exclusion === undefined, demand.need.candidates.length === 0);
    seen.failures += Number(!chosen);
    seen.passedOver += passedOver.length;
  });
  fc.assert(property, { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 5000) });
  assert.ok(seen.failures > 100 && seen.passedOver > 100);
});
