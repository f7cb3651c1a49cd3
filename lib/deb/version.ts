// The order of versions, as section 5.6.12 of Debian Policy gives it.

export const DEB_VERSION = /^(\d+:)?[\da-z][\da-z.+~:-]*$/i;

/** A tilde comes before the end of a text, and letters before all other characters. */
function rankOf(character: string | undefined): number {
  if (character === undefined) return 0;
  return character === '~' ? -1 : character.charCodeAt(0) + (/[a-z]/i.test(character) ? 0 : 256);
}

/** Compares texts and numbers in turn. */
function compareParts(a: string, b: string): number {
  const [left, right] = [a, b].map((part) => [...part.matchAll(/(\D*)0*(\d*)/g)]) as [
    RegExpExecArray[],
    RegExpExecArray[],
  ];
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const [[, text = '', number = ''], [, otherText = '', otherNumber = '']] = [left[index] ?? [], right[index] ?? []];
    for (let at = 0; at < Math.max(text.length, otherText.length); at++)
      if (text[at] !== otherText[at]) return rankOf(text[at]) - rankOf(otherText[at]);
    if (number !== otherNumber) return number.length - otherNumber.length || (number < otherNumber ? -1 : 1);
  }
  return 0;
}

function partsOf(version: string): [epoch: string, upstream: string, revision: string] {
  const [, epoch = '', rest = ''] = /^(?:(\d+):)?(.*)$/s.exec(version) ?? [];
  const hyphen = rest.lastIndexOf('-');
  return hyphen < 0 ? [epoch, rest, ''] : [epoch, rest.slice(0, hyphen), rest.slice(hyphen + 1)];
}

/** The result is negative if `a` comes first. */
export function compareDebVersions(a: string, b: string): number {
  if (a === b) return 0;
  const [left, right] = [partsOf(a), partsOf(b)];
  return compareParts(left[0], right[0]) || compareParts(left[1], right[1]) || compareParts(left[2], right[2]);
}
