import assert from 'node:assert/strict';
import { test } from 'node:test';
import { holds } from '../../recipes/condition';
import { Place } from '../../recipes/place';
import { Variables } from '../../recipes/variables';
import { satisfies } from '../../recipes/version-range';

const text = (value) => ({ value, at: Place.ofPath('x') });
const variables = new Variables().with(Object.entries({ ARCH: 'x86_64', OFF: 'false', QUOTE: 'a"b' }));

test('conditions have the usual precedence', () => {
  const cases = {
    'ARCH == "x86_64" && BUILD_ARG_DEBUG != "1"': true,
    'true || false && false': true,
    '(true || false) && false': false,
    '!OFF && !BUILD_ARG_UNSET && ARCH': true,
    "!(ARCH != 'x86_64')": true,
    'QUOTE == "a\\"b"': true,
    '"a || b" == "c"': false,
  };
  for (const [condition, expected] of Object.entries(cases))
    assert.equal(holds(text(condition), variables), expected, condition);
});

test('a faulty condition says what is wrong', () => {
  const cases = {
    'true || ARHC == "x"': /unknown variable "ARHC"; did you mean "ARCH"/,
    'ARCH == x86_64': /text needs quotes/,
    'ARCH = "x"': /expected ==, !=, && or \|\|, found "="/,
    '(ARCH': /expected "\)", found the end/,
    'ARCH == "x': /expected a variable or a quoted string/,
    ['('.repeat(100_000)]: /nested too deeply/,
  };
  for (const [condition, message] of Object.entries(cases))
    assert.throws(() => holds(text(condition), variables), message);
});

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
    ['master', '*', undefined],
    ['1a2b3c', '*', undefined],
  ];
  for (const [version, range, expected] of cases)
    assert.equal(satisfies(version, text(range)), expected, `${version} ${range}`);
  assert.throws(() => satisfies('1', text('newest')), /not a version range/);
});
