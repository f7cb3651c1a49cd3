import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import semver from 'semver';
import { Place } from '../../../lib/diagnostics/place';
import { compareVersions, parseVersion } from '../../../recipes/format/version-order';
import { satisfies } from '../../../recipes/format/version-range';
import { bare } from '../../support/cli';
import { faults, warnings } from '../../support/memory';

const text = (value) => ({ value, at: Place.ofPath('x') });
const compare = (a, b) => Math.sign(compareVersions(parseVersion(a), parseVersion(b)));
const isIn = (version, range) => satisfies(version, text(range));
const RUNS = { seed: 1, numRuns: 3000 };

test('ranges judge versions that are not strict semver', () => {
  const cases = [
    ['1.3', '^1.2', true],
    ['1.10', '>1.9', true],
    ['v2', '^1', false],
    ['9.9p1', '>=9.9', true],
    ['9.9p1', '<=9.9.0', false],
    ['9.9p1', '>=9.9p2', false],
    ['9.9p10', '>9.9p2, <9.10', true],
    ['9.9p1', '~9.9', true],
    ['2026a', '>=2025b', true],
    ['2026a', '>=2026b', false],
    ['1.2.3.4', '>1.2.3 <1.2.4', true],
    ['2.0rc1', '>=2.0', false],
    ['2.0_rc2', '>=2.0rc1', true],
    ['2026-03-19', '>=2026.03', true],
    ['1.2.3', '1.x || 2.x', true],
    ['1.2.3', '1.0 - 1.2', true],
    ['1.1.1w', '1.1.2 - 2', false],
    ['6.18.0-rc1', '>=6.1', true],
    ['9.9p1', '>9.9', true],
    ['9.9p1', '<=9.9', false],
    ['1.1.1w', '^1.1.1', true],
    ['1.1.1w', '1.1.2', false],
    ['1.2.9p1', '1.3', false],
    ['1.2.9', '1.0 - 1.2', true],
    ['2.0rc1', '^1.2', false],
    ['1.5.0-rc1', '^1.2', true],
    ['1.5.0-rc1', '*', true],
    ['1.0b2', '>=1.0', false],
    ['2.3a1', '<2.3', true],
    ['1.0~abc', '<1.0', true],
    ['1.0b', '>1.0', true],
    ['1.0_rc1_p2', '>1.0rc1 <1.0', true],
    ['7.1.1-47', '>7.1.1 <7.1.2', true],
    ['2.0.0-alpha', '<2.0.0-0', false],
    ['2.0.0-alpha', '>=2.0.0-0', true],
    ['master', '*', undefined],
    ['1a2b3c', '*', undefined],
  ];
  for (const [version, range, expected] of cases)
    assert.equal(satisfies(version, text(range)), expected, `${version} ${range}`);
  assert.throws(() => satisfies('1', text('newest')), /not a version range/);
});

test('versions have this order', () => {
  const order =
    '1.1.1 1.1.1a 1.1.1w 1.1.1za 1.1.1.1 1.1.2 v1.2alpha 1.2.0-rc2 1.2_rc10 1.2 1.2p1 1.2p10 1.2.1 1.10 2026-03-19'.split(
      ' ',
    );
  for (const [i, a] of order.entries())
    for (const [j, b] of order.entries()) assert.equal(compare(a, b), Math.sign(i - j), `${a} ${b}`);
  assert.equal(compare('1.2.0-rc.1+build', '1.02rc1'), 0);
});

const numbers = (minLength, maxLength) => fc.array(fc.nat(2), { minLength, maxLength }).map((all) => all.join('.'));
const version = fc
  .tuple(numbers(1, 4), fc.constantFrom('', '', 'a', 'w', 'p1', '_p10', 'rc1', '-rc2', '~beta'))
  .map((parts) => parts.join(''));

test('the order is total, and every range agrees with it', () => {
  const property = fc.property(version, version, version, (a, b, c) => {
    assert.equal(compare(a, b) + compare(b, a), 0);
    if (compare(a, b) <= 0 && compare(b, c) <= 0) assert.equal(compare(a, c), Math.min(compare(a, b), compare(b, c)));
    const sign = compare(a, b);
    assert.deepEqual(
      ['<', '<=', '=', '>=', '>'].map((operator) => isIn(a, operator + b)),
      [sign < 0, sign <= 0, sign === 0, sign >= 0, sign > 0],
    );
  });
  fc.assert(property, RUNS);
  const range = fc.oneof(
    fc.tuple(fc.constantFrom('^', '~', ''), version).map((parts) => parts.join('')),
    fc.tuple(version, version).map((ends) => ends.join(' - ')),
  );
  const hasNoHole = fc.property(range, fc.array(version, { minLength: 12, maxLength: 12 }), (written, versions) =>
    assert.doesNotMatch(
      versions
        .sort(compare)
        .map((one) => Number(isIn(one, written)))
        .join(''),
      /10+1/,
    ),
  );
  fc.assert(hasNoHole, RUNS);
});

test("series of plain versions are npm's", () => {
  const range = fc.oneof(
    fc.tuple(fc.constantFrom('^', '~', '', '>=', '<'), numbers(1, 3)).map((parts) => parts.join('')),
    fc.tuple(fc.constantFrom('^', '~', '', '>', '<='), numbers(1, 2), fc.constant('.x')).map((parts) => parts.join('')),
    fc.tuple(numbers(1, 3), numbers(1, 3)).map((ends) => ends.join(' - ')),
  );
  fc.assert(
    fc.property(numbers(3, 3), range, (one, written) => isIn(one, written) === semver.satisfies(one, written)),
    RUNS,
  );
});

test("a tree that relies on npm's reading of <=1.2 still builds, with a warning", async () => {
  const files = (range) => ({
    'a/pkg.yaml': bare('a', { dependencies: [{ stage: 'b', version: range }] }),
    'b/pkg.yaml': bare('b', { version: '1.2.5' }),
  });
  for (const range of ['<=1.2', '=1'])
    assert.match((await warnings(files(range))).join(), /^a\/pkg.yaml:\d+:\d+: warning: b 1.2.5 is in .* only if/);
  assert.match((await faults(files('<=1.2.0'))).join(), /must be <=1.2.0, but it is "1.2.5"/);
});

test('a version that apk 2 or apko cannot read is reported at its line', async () => {
  const files = (written) => ({ 'a/pkg.yaml': `name: a\nvariant: scratch\nversion: "${written}"\n` });
  assert.match(
    (await faults(files('1.2~0abc12'), 'a/apk')).join(),
    /^a\/pkg.yaml:3:10: .*apk 2 drops every dependency/,
  );
  assert.match((await faults(files(`1.${'9'.repeat(18)}`), 'a/apk')).join(), /^a\/pkg.yaml:3:10: .*up to 17 digits/);
  assert.match((await warnings(files('1_p1_rc1'), 'a/apk')).join(), /^a\/pkg.yaml:3:10: warning: apko cannot read/);
  assert.deepEqual(await warnings(files('1.2a_rc1_p2'), 'a/apk'), []);
});
