// One total order for the versions that real projects use, which are often not semver.

export interface Version {
  /** Missing numbers count as zero, so 1.3 is 1.3.0. */
  readonly numbers: readonly bigint[];
  /**
   * Whether the suffix puts the version before (-1) or after (1) the plain release with the same numbers. It is 0
   * without a suffix.
   */
  readonly side: -1 | 0 | 1;
  /** The suffix, cut into words and numbers. A `~` among them marks a pre-release of the parts before it. */
  readonly suffix: readonly (string | bigint)[];
}

const EARLY_WORD = '(?:alpha|beta|pre|rc|dev)(?![a-z])';
const LATE_WORD = '(?:post|p|cvs|svn|git|hg)';
const SUFFIXES = [
  // Any text may follow a tilde, or the hyphen after three numbers.
  String.raw`(?:~|(?<=^\d+\.\d+\.\d+)-)[\da-z][\da-z.~_-]*`,
  // Only known words may follow the first word, so that a commit hash is not parsed as a version.
  String.raw`[._-]?[a-z]+[._]?\d*(?:(?:~${EARLY_WORD}|[._]${LATE_WORD})\d*)*`,
];
const VERSION = new RegExp(String.raw`^(\d+(?:\.\d+)*)(${SUFFIXES.join('|')})?$`);
const BEFORE_EARLY_WORD = new RegExp(String.raw`(?:(?<=\d)[-._]?|(?<=\d[a-z])[-.]|(?<=[a-z])_)(?=${EARLY_WORD})`, 'gi');
const LONGEST = 256;

/**
 * Puts a tilde before each pre-release suffix, as DEB and RPM spell it. Both the version order and the DEB and RPM
 * versions are derived from the result, so they agree on which versions are pre-releases.
 */
export const markPrereleases = (version: string): string =>
  version
    .replace(BEFORE_EARLY_WORD, '~')
    .replace(/^(\d+\.\d+\.\d+)-(?=[a-z])/i, '$1~')
    .replace(/^(\d+(?:\.\d+)*)(?=[ab]\d+[-+._~])/, '$1~')
    .replace(/(?<=\d)([ab]\d+)$/, '~$1');

/** Parses a version. Returns undefined for text that cannot be ordered, such as a commit hash. */
export function parseVersion(written: string): Version | undefined {
  if (written.length > LONGEST) return undefined;
  const text = markPrereleases(written.trim().replace(/^v/i, ''))
    .toLowerCase()
    .replace(/\+[\da-z.~-]+$/, '')
    .replace(/^(\d{4})-(\d\d)-(\d\d)$/, '$1.$2.$3');
  const [, numbers, suffix = ''] = VERSION.exec(text) ?? [];
  if (!numbers) return undefined;
  return {
    numbers: numbers.split('.').map(BigInt),
    side: !suffix ? 0 : suffix.startsWith('~') ? -1 : 1,
    suffix: (suffix.match(/(?!^)~|[a-z]+|\d+/g) ?? []).map((part) => (/\d/.test(part) ? BigInt(part) : part)),
  };
}

/**
 * Whether a version may be a pre-release. A number after a hyphen, as in 1.2.3-4, sorts after the release, but some
 * projects number their pre-releases so.
 */
export const mayBePrerelease = ({ side, suffix }: Version): boolean =>
  side < 0 || suffix.includes('~') || typeof suffix[0] === 'bigint';

/** Compares two parts of a version. A tilde sorts first, then a missing part, then numbers, then words. */
function comparePart(a: string | bigint | undefined, b: string | bigint | undefined): number {
  const rank = (part: unknown): number => (part === '~' ? -1 : ['undefined', 'bigint', 'string'].indexOf(typeof part));
  if (rank(a) !== rank(b) || a === undefined || b === undefined) return rank(a) - rank(b);
  return a < b ? -1 : a > b ? 1 : 0;
}

function compareLists(a: Version['suffix'], b: Version['suffix'], missing?: bigint): number {
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    const sign = comparePart(a[index] ?? missing, b[index] ?? missing);
    if (sign !== 0) return sign;
  }
  return 0;
}

/** Compares two versions. The result is negative if `a` comes first. */
export function compareVersions(a: Version, b: Version): number {
  return compareLists(a.numbers, b.numbers, 0n) || a.side - b.side || compareLists(a.suffix, b.suffix);
}
