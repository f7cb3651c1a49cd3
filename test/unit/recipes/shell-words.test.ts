import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import fc from 'fast-check';
import { shellQuote } from '../../../recipes/expand/shell';
import { commaList, lastShellWords, shellWords, withoutContinuations } from '../../../recipes/expand/shell-words';

const argumentsOf = (shell, line) =>
  execFileSync(shell, ['-ec', `printf '%s\\0' first ${line}\n`], { encoding: 'utf8' })
    .split('\0')
    .slice(1, -1);

test('options on several lines reach a real shell as the words that were written', () => {
  const word = fc.oneof(
    fc.constantFrom(['--one', '--one'], ['-DA=b#c', '-DA=b#c'], ['-x\\ y', '-x y'], ['-a"b\n# \'c"', "-ab\n# 'c"]),
    fc.constant(['-"$(echo ")"\necho b)"', '-)\nb']),
    fc.string({ unit: fc.constantFrom(...'a "\'\\\n#$(') }).map((text) => [`-${shellQuote(text)}`, `-${text}`]),
  );
  const gap = fc.constantFrom(
    ' ',
    '\n',
    '\n\n',
    ' \\\n',
    '\\\n',
    ' \\ \n  ',
    ' \\ ',
    " # it's\n",
    '\r\n',
    ' \\\n# x\n',
  );
  const ending = fc.constantFrom('', '\n', ' \\', ' \\\n', ' # note', '\n# note\n', ' \\ \n', '\r\n');
  const property = fc.property(fc.array(fc.tuple(gap, word), { minLength: 1, maxLength: 4 }), ending, (all, end) => {
    const text = all.map(([before, [written]]) => before + written).join('') + end;
    const expected = all.map(([, [, value]]) => value);
    assert.deepEqual(argumentsOf('dash', `${shellWords(text)} last`), [...expected, 'last']);
    assert.deepEqual(argumentsOf('bash', lastShellWords(text)), expected);
  });
  fc.assert(property, { seed: 1, numRuns: 250 });
});

test('text that a shell already reads as one command keeps its bytes, and so its cache key', () => {
  const anywhere = ['', '--a  "b c"', '--a \\\n  --b', '--a \\\n--b \\\n', '--languages=c,\\\nc++', '--a="x\ny" && b'];
  for (const text of anywhere) assert.equal(shellWords(text), text);
  for (const text of [...anywhere, '--a --b\n', '--a # why\n\n']) assert.equal(lastShellWords(text), text);
  for (const text of ['a,b', 'a b\n']) assert.equal(commaList(text), text);
  assert.equal(withoutContinuations('a.patch\nb.patch\n'), 'a.patch\nb.patch\n');
});
