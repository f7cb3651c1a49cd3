import { quoted, refuse } from './diagnostics';
import { loadSemver } from './lazy';
import type { Text } from './place';

const LOOSE = /^v?(\d+(?:\.\d+)*)(?:[._~-]?([a-z]+)[._]?(\d+)?)?$/i;
const BEFORE_RELEASE = /^(alpha|beta|pre|rc|dev)$/i;

/**
 * A version in semver's terms. One that follows a release (9.9p1, 2026a, 1.2.3.4) becomes an early pre-release of
 * the next patch, which is where it sorts.
 */
function toSemver(version: string): { semver: string; followsRelease: boolean } | undefined {
  const dotted = version.replace(/^(\d{4})-(\d\d)-(\d\d)$/, '$1.$2.$3');
  if (loadSemver().valid(dotted)) return { semver: dotted, followsRelease: false };
  const [, numbers, word, count] = LOOSE.exec(dotted) ?? [];
  if (!numbers) return undefined;
  const [major = 0n, minor = 0n, patch = 0n, ...more] = numbers.split('.').map(BigInt);
  const suffix = [...more, ...(word ? [word.toLowerCase()] : []), ...(count ? [BigInt(count)] : [])].join('.');
  const followsRelease = suffix !== '' && (more.length > 0 || !BEFORE_RELEASE.test(word ?? ''));
  const semver = followsRelease
    ? `${major}.${minor}.${patch + 1n}-0.${suffix}`
    : `${major}.${minor}.${patch}${suffix && '-'}${suffix}`;
  return loadSemver().valid(semver) ? { semver, followsRelease } : undefined;
}

/** npm's syntax for ranges, in which versions may be as loose as those they judge. */
export function parseRange({ value, at }: Text): string {
  const range = value
    .replaceAll(',', ' ')
    .replace(/\d[\w.+~-]*/g, (version) =>
      /^\d+(\.(\d+|[xX])){0,2}\.?$/.test(version)
        ? version.replace(/\b0+(?=\d)/g, '')
        : (toSemver(version)?.semver ?? version),
    );
  return loadSemver().validRange(range) === null
    ? refuse(`${quoted(value)} is not a version range, such as ^1.2 or ">=1.2 <2"`, at)
    : range;
}

/** Undefined if the version has no order. */
export function satisfies(version: string, range: Text): boolean | undefined {
  const converted = toSemver(version);
  return (
    converted &&
    loadSemver().satisfies(converted.semver, parseRange(range), { includePrerelease: converted.followsRelease })
  );
}
