// The order of versions, as section 5.6.12 of Debian Policy gives it.

export const DEB_VERSION = /^(\d+:)?[\da-z][\da-z.+~:-]*$/i;

/**
 * The sort rank of a character. A tilde sorts before the end of the string, and letters sort before all other
 * characters.
 */
function rankOf(character: string | undefined): number {
  if (character === undefined) return 0;
  return character === '~' ? -1 : character.charCodeAt(0) + (/[a-z]/i.test(character) ? 0 : 256);
}

const isDigit = (character: string | undefined): boolean =>
  character !== undefined && character >= '0' && character <= '9';

/** The position after the digits that start at `start`. */
function endOfNumber(text: string, start: number): number {
  let end = start;
  while (isDigit(text[end])) end++;
  return end;
}

/** Compares one part of two versions, alternating between runs of non-digits and runs of digits. */
function compareParts(a: string, b: string): number {
  const letterAt = (text: string, at: number): string | undefined => (isDigit(text[at]) ? undefined : text[at]);
  for (let left = 0, right = 0; left < a.length || right < b.length;) {
    for (; letterAt(a, left) ?? letterAt(b, right); left++, right++)
      if (letterAt(a, left) !== letterAt(b, right)) return rankOf(letterAt(a, left)) - rankOf(letterAt(b, right));
    while (a[left] === '0') left++;
    while (b[right] === '0') right++;
    const number = a.slice(left, (left = endOfNumber(a, left)));
    const otherNumber = b.slice(right, (right = endOfNumber(b, right)));
    if (number !== otherNumber) return number.length - otherNumber.length || (number < otherNumber ? -1 : 1);
  }
  return 0;
}

function partsOf(version: string): [epoch: string, upstream: string, revision: string] {
  const [, epoch = '', rest = ''] = /^(?:(\d+):)?(.*)$/s.exec(version) ?? [];
  const hyphen = rest.lastIndexOf('-');
  return hyphen < 0 ? [epoch, rest, ''] : [epoch, rest.slice(0, hyphen), rest.slice(hyphen + 1)];
}

/** Compares two Debian versions. The result is negative if `a` is older. */
export function compareDebVersions(a: string, b: string): number {
  if (a === b) return 0;
  const [left, right] = [partsOf(a), partsOf(b)];
  return compareParts(left[0], right[0]) || compareParts(left[1], right[1]) || compareParts(left[2], right[2]);
}
