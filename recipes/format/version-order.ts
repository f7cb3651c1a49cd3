// One total order for the versions that real projects use, which are often not semver.

export interface Version {
  /** Missing numbers count as zero, so 1.3 is 1.3.0. */
  readonly numbers: readonly bigint[];
  /** Whether the suffix puts it before (-1) or after (1) the release with these numbers. Without a suffix it is 0. */
  readonly side: -1 | 0 | 1;
  /** The suffix, cut into words and numbers. */
  readonly suffix: readonly (string | bigint)[];
}

const SEMVER_PRERELEASE = /^v?(\d+\.\d+\.\d+)-([\da-z-]+(?:\.[\da-z-]+)*)$/;
const LOOSE = /^v?(\d+(?:\.\d+)*)(?:[._~-]?([a-z]+[._]?\d*))?$/;
const BEFORE_RELEASE = /^(alpha|beta|pre|rc|dev)(?![a-z])/;
const LONGEST = 256;

/** Parses a version. Text that has no place in the order, such as a commit hash, gives undefined. */
export function parseVersion(written: string): Version | undefined {
  if (written.length > LONGEST) return undefined;
  const text = written
    .trim()
    .toLowerCase()
    .replace(/\+[\da-z.-]+$/, '')
    .replace(/^(\d{4})-(\d\d)-(\d\d)$/, '$1.$2.$3');
  const prerelease = SEMVER_PRERELEASE.exec(text);
  const [, numbers, suffix = ''] = prerelease ?? LOOSE.exec(text) ?? [];
  if (!numbers) return undefined;
  return {
    numbers: numbers.split('.').map(BigInt),
    side: !suffix ? 0 : prerelease || BEFORE_RELEASE.test(suffix) ? -1 : 1,
    suffix: (suffix.match(/[a-z]+|\d+/g) ?? []).map((part) => (/\d/.test(part) ? BigInt(part) : part)),
  };
}

/** The end of a suffix comes first, then numbers, then words. */
function comparePart(a: string | bigint | undefined, b: string | bigint | undefined): number {
  const rank = (part: unknown): number => ['undefined', 'bigint', 'string'].indexOf(typeof part);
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
