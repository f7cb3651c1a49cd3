// The order of versions, as rpm has it.

/**
 * The kinds of version segments, from oldest to newest. If two segments differ in kind, the one whose kind is later in
 * this list is newer.
 */
const KINDS = [/^~/, /^$/, /^\^/, /^[a-z]/i, /^\d/];

function comparePart(a = '', b = ''): number {
  const kindOf = (part: string): number => KINDS.findIndex((kind) => kind.test(part));
  const [left, right] = /^\d/.test(a) && /^\d/.test(b) ? [BigInt(a), BigInt(b)] : [a, b];
  return kindOf(a) - kindOf(b) || (left < right ? -1 : left > right ? 1 : 0);
}

/**
 * Compares two versions or two releases, segment by segment. Characters other than letters, digits, `~` and `^` only
 * separate segments.
 */
function compareTexts(a = '', b = ''): number {
  const [left = [], right = []] = [a, b].map((text): string[] => text.match(/[~^]|[a-z]+|\d+/gi) ?? []);
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const sign = comparePart(left[index], right[index]);
    if (sign !== 0) return sign;
  }
  return 0;
}

/** Splits a text of the form `[EPOCH:]VERSION[-RELEASE]`. */
export function partsOfRpmVersion(text: string): { epoch?: string; version: string; release?: string } {
  const [, epoch, version = '', release] = /^(?:(\d+):)?([^-]*)(?:-(.*))?$/s.exec(text) ?? [];
  return { epoch, version, release };
}

export const withoutEpoch = (version: string): string => version.replace(/^\d+:/, '');

/** Compares two texts of the form `[EPOCH:]VERSION-RELEASE`. The result is negative if `a` comes first. */
export function compareRpmVersions(a: string, b: string): number {
  const [left, right] = [partsOfRpmVersion(a), partsOfRpmVersion(b)];
  return (
    compareTexts(left.epoch ?? '0', right.epoch ?? '0') ||
    compareTexts(left.version, right.version) ||
    compareTexts(left.release, right.release)
  );
}
