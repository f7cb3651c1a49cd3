// Pairs of versions that one project could have. docs/maintaining.md lists the mixtures on which package managers disagree.
import fc from 'fast-check';

const numbered = (...words) => words.flatMap((word) => [`${word}1`, `${word}2`, `${word}10`]);

/** Pre-releases in any spelling may be mixed, also with those of any project below. */
const EARLY = [
  ...numbered('a', 'b', 'rc', '-rc', '_rc', '~rc', '.rc', '_alpha', '-beta', '_beta', '_pre', '.dev', '~git'),
  ...['~abc', '_alpha', '-beta', '_rc', 'a1.dev2', 'rc1.dev1', '_rc1_p1', 'b2.post1', '_alpha_pre1'],
];
/** Each list has the other suffixes of one project. */
const LATE = [
  numbered('p'),
  numbered('_p', '_git', '_cvs', '_hg'),
  numbered('_p').flatMap((suffix) => [suffix, `${suffix}_rc1`]),
  numbered('.post').flatMap((suffix) => [suffix, `${suffix}.dev1`]),
  ['a', 'b', 'w', 'za', 'a_rc1', 'w-beta2', 'b_p1'],
];
/** These have an order only after three numbers. */
const AFTER_THREE = [...numbered('-', '-nightly.', '-m'), '-0', '-snapshot'];

/** Zeros at the end count for nothing in a range, so 1.3 and 1.3.0 are not mixed. */
const withoutZeros = (numbers) => numbers.join('.').replace(/(\.0)+$/, '');

export function versionPairs(count) {
  const numbers = fc.array(fc.constantFrom(0, 1, 2, 10), { minLength: 1, maxLength: 4 });
  const pair = fc
    .tuple(numbers, numbers, fc.constantFrom('same', 'same', 'longer', 'other'), fc.constantFrom(...LATE, []))
    .chain(([first, other, relation, late]) => {
      const second = relation === 'same' ? first : relation === 'longer' ? [...first, other[0]] : other;
      const versionOf = (own) =>
        fc
          .oneof(
            fc.constantFrom(...EARLY),
            fc.constantFrom('', '', ...(late.length === 0 && own.length === 3 ? AFTER_THREE : late)),
          )
          .map((suffix) => own.join('.') + suffix);
      const isMixed = first.length !== second.length && withoutZeros(first) === withoutZeros(second);
      return fc.tuple(versionOf(first), versionOf(isMixed ? first : second));
    });
  return fc.sample(pair, { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: count });
}
