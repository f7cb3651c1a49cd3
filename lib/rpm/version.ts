// The order of versions, as rpm has it.

/** Where two versions first differ in the kind of their parts, the one with the later kind here is the newer. */
const KINDS = [/^~/, /^$/, /^\^/, /^[a-z]/i, /^\d/];

function comparePart(a = '', b = ''): number {
  const kindOf = (part: string): number => KINDS.findIndex((kind) => kind.test(part));
  const [left, right] = /^\d/.test(a) && /^\d/.test(b) ? [BigInt(a), BigInt(b)] : [a, b];
  return kindOf(a) - kindOf(b) || (left < right ? -1 : left > right ? 1 : 0);
}

/** Other characters than letters, digits, `~` and `^` only separate the parts. */
function compareTexts(a = '', b = ''): number {
  const [left = [], right = []] = [a, b].map((text): string[] => text.match(/[~^]|[a-z]+|\d+/gi) ?? []);
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const sign = comparePart(left[index], right[index]);
    if (sign !== 0) return sign;
  }
  return 0;
}

/** Compares two texts of the form `VERSION-RELEASE`. The result is negative if `a` comes first. */
export function compareRpmVersions(a: string, b: string): number {
  const [left, right] = [a.split('-'), b.split('-')];
  return compareTexts(left[0], right[0]) || compareTexts(left[1], right[1]);
}
