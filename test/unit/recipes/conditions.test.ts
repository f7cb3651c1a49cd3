import assert from 'node:assert/strict';
import { test } from 'node:test';
import { holds } from '../../../recipes/expand/condition';
import { Place } from '../../../lib/diagnostics/place';
import { Variables } from '../../../recipes/expand/variables';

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
