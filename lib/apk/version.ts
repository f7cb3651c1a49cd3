const VERSION =
  /^(\d+(?:[.a-z]\d+)*[a-z]?)((?:_(?:alpha|beta|pre|rc|cvs|svn|git|hg|p)\d*)*)(?:~([\da-f]+))?(?:-r(\d+))?$/;
const SUFFIXES = ['alpha', 'beta', 'pre', 'rc', 'cvs', 'svn', 'git', 'hg', 'p'];
const FIRST_LATER_SUFFIX = SUFFIXES.indexOf('cvs');

/**
 * The kinds of part in a version, from oldest to newest. If two versions first differ in the kind of a part, this order
 * decides which is newer.
 */
const KINDS = [
  'unreadable',
  'early suffix',
  'end',
  'release',
  'hash',
  'suffix number',
  'later suffix',
  'letter',
  'number',
] as const;

interface Part {
  readonly kind: (typeof KINDS)[number];
  readonly text: string;
}

export type Version = readonly Part[];

/**
 * Parses an APK version, or returns undefined if the text is not one. As in apk 2, digits may follow a letter: Alpine
 * has 0.99f7.
 */
export function parseVersion(text: string): Version | undefined {
  const [, numbers, suffixes = '', hash, release] = VERSION.exec(text) ?? [];
  if (!numbers) return undefined;
  const parts = (numbers.match(/\d+|[a-z]/g) ?? []).map((part): Part => ({
    kind: part < 'a' ? 'number' : 'letter',
    text: part,
  }));
  for (const [, name = '', number] of suffixes ? suffixes.matchAll(/_([a-z]+)(\d*)/g) : []) {
    const rank = SUFFIXES.indexOf(name);
    parts.push({ kind: rank < FIRST_LATER_SUFFIX ? 'early suffix' : 'later suffix', text: String(rank) });
    if (number) parts.push({ kind: 'suffix number', text: number });
  }
  if (hash) parts.push({ kind: 'hash', text: hash });
  if (release) parts.push({ kind: 'release', text: release });
  return parts;
}

/**
 * Parses a version from an index, and accepts an invalid one. Real indexes have versions such as `v2.4`, which apk
 * installs. An invalid version is older than every valid one, and equals itself.
 */
export const versionInIndex = (text: string): Version => parseVersion(text) ?? [{ kind: 'unreadable', text }];

/**
 * Whether apk 3 can parse the version too. apk 3 calls a package broken if one of its relations has a version that it
 * cannot parse.
 */
export const isStrictVersion = (version: Version): boolean =>
  version.every(
    ({ kind }, index) => kind !== 'unreadable' && !(kind === 'number' && version[index - 1]?.kind === 'letter'),
  );

const order = <Value>(a: Value, b: Value): number => (a < b ? -1 : a > b ? 1 : 0);

function compareParts(a: Part, b: Part, isFirst: boolean): number {
  if (a.kind !== b.kind) return order(KINDS.indexOf(a.kind), KINDS.indexOf(b.kind));
  if (a.text === b.text) return 0;
  // After a dot, a number with a leading zero is read like a decimal fraction, so 1.05 comes before 1.1.
  const isFraction = a.kind === 'number' && !isFirst && (a.text.startsWith('0') || b.text.startsWith('0'));
  const isText = isFraction || ['letter', 'hash', 'unreadable'].includes(a.kind);
  return isText ? order(a.text, b.text) : order(BigInt(a.text), BigInt(b.text));
}

const END: Part = { kind: 'end', text: '' };

/**
 * Compares two versions, and returns a negative number if `a` is older. With `asPrefix`, only as many parts are
 * compared as `b` has.
 */
export function compareVersions(a: Version, b: Version, asPrefix = false): number {
  const length = asPrefix ? b.length : Math.max(a.length, b.length);
  for (let index = 0; index < length; index++) {
    const sign = compareParts(a[index] ?? END, b[index] ?? END, index === 0);
    if (sign !== 0) return sign;
  }
  return 0;
}
