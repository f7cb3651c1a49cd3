import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import fc from 'fast-check';
import { nameMatcher, pathMatcher } from '../../../recipes/format/glob';

test('a pattern takes the paths that the shell would, with ** and braces', () => {
  const cases = [
    ['lib[!x]', ['liba', 'liba/deep'], ['libx', 'lib/']],
    ['a(b)', ['a(b)'], ['ab']],
    ['+(a|b)$^!', ['+(a|b)$^!'], ['a']],
    ['"a"@(b)', ['"a"@(b)'], ['ab']],
    ['/usr/**/*.h', ['usr/a.h', 'usr/b/c/.d.h'], ['a.h', 'usr/a.hpp']],
    ['a**b', ['ab', 'axb'], ['a/b']],
    ['{a,b{c,/d}}', ['a', 'bc', 'b/d'], ['b']],
    ['{a}{1..3}\\{b,c}', ['{a}{1..3}{b,c}'], ['a2b']],
    ['[{,]x[[:digit:]]?', ['{x1😀', ',x2\n'], ['{x1']],
    ['[a/b]', ['[a/b]'], ['a']],
    ['[ab]', ['a'], ['[ab]']],
    ['*a'.repeat(40) + 'b', [], ['a'.repeat(200)]],
  ];
  for (const [pattern, taken, left] of cases)
    assert.deepEqual([...taken, ...left].filter(pathMatcher(pattern)), taken, pattern);
  assert.throws(() => pathMatcher('{a,b}'.repeat(30)), /more than 10000 patterns/);
  assert.throws(() => pathMatcher('[[:word:]]'), /names no class/);
});

test("within one name it agrees with bash's case", () => {
  const pieces = [...'ab*?[]!-()|+@$', '\\*', '\\[', '[a-c]', '[!b]', '[]a]', '[[:alpha:]]'];
  const text = (units, maxLength) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength });
  // POSIX leaves a range without its end undefined.
  const patterns = text(pieces, 4).filter((pattern) => !/\[[^\]]*-$/.test(pattern));
  const pairs = fc.sample(fc.tuple(patterns, text([...'aab*[]!-()|'], 3)), { seed: 1, numRuns: 20_000 });
  const script = 'while IFS= read -r p && IFS= read -r n; do case $n in $p) echo yes ;; *) echo no ;; esac; done';
  const answers = execFileSync('bash', ['-c', script], {
    input: `${pairs.flat().join('\n')}\n`,
    encoding: 'utf8',
  }).split('\n');
  assert.ok(answers.filter((answer) => answer === 'yes').length > 300);
  assert.deepEqual(
    pairs.filter(([pattern, name], index) => pathMatcher(pattern)(name) !== (answers[index] === 'yes')),
    [],
  );
});

test('a pattern for a need or a provide may leave out its kind', () => {
  assert.deepEqual(['so:liblog.so', 'cmd:a', 'pc:a', 'pc:b'].filter(nameMatcher(['liblog.*', 'pc:{a,c}'])), [
    'so:liblog.so',
    'pc:a',
  ]);
});
