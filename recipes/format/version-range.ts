// Version ranges in npm's syntax. The semver library computes the bounds of a range such as ^1.2 or 1.x, and our own
// version order does the comparisons.
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { compareVersions, parseVersion, type Version } from './version-order';

/** The library is loaded on first use, because most builds have no range. */
const loadSemver = (): typeof import('semver') => require('semver') as typeof import('semver');

interface Bound {
  readonly operator: string;
  readonly version: Version;
}

/** A list of alternatives. A version is in the range if it satisfies all bounds of one alternative. */
type Range = readonly (readonly Bound[])[];

const TERM = /^(<=|>=|~>|[<>=~^]?)=?(.*)$/s;
const HAS_WILDCARD = /^v?(\d+\.){0,2}[xX*](\.[\dxX*]+){0,2}$/;
const IS_SERIES = /^v?\d+(\.\d+)?$/;

/** As in npm, the bound of `<2.0.0-0`, `>=2.0.0-0` or `^2.0.0-0` lies before every pre-release of 2.0.0. */
function parseBound(operator: string, written: string): Version | undefined {
  const version = parseVersion(written);
  const isBeforeAll = /^(<|>=|~>?|\^)$/.test(operator) && /^v?\d+\.\d+\.\d+-0$/.test(written);
  return version && isBeforeAll ? { numbers: version.numbers, side: -1, suffix: [] } : version;
}

/** Converts one term of a range to bounds, by npm's rules. */
function npmBounds(term: string): Bound[] | undefined {
  const plain = loadSemver().validRange(term.replace(/(?<!\d)0+(?=\d)/g, ''));
  return plain === null
    ? undefined
    : new (loadSemver().Range)(plain).set.flat().flatMap(({ operator, value, semver }) => {
        const version = value ? parseBound(operator, semver.version) : undefined;
        return version ? [{ operator: operator || '=', version }] : [];
      });
}

function boundsOf(term: string): Bound[] | undefined {
  const [, operator = '', written = ''] = TERM.exec(term) ?? [];
  if (HAS_WILDCARD.test(written) || (!operator && IS_SERIES.test(written))) return npmBounds(term);
  const version = parseBound(operator, written);
  if (!version) return undefined;
  if (!/[~^]/.test(operator)) return [{ operator: operator || '=', version }];
  const ends = npmBounds(operator + version.numbers.slice(0, 3).join('.'))?.filter((bound) => bound.operator === '<');
  return ends && [{ operator: '>=', version }, ...ends];
}

function termsOf(alternative: string): string[] {
  const terms = alternative.replace(/(?<=[<>=~^])\s+/g, '').match(/[^\s,]+/g) ?? [];
  const [first, dash, last = ''] = terms;
  if (terms.length !== 3 || dash !== '-') return terms;
  return [`>=${first}`, IS_SERIES.test(last) ? `<=${last}.x` : `<=${last}`];
}

export function parseRange({ value, at }: LocatedString): Range {
  const bad = (): never =>
    refuse('BadValue', `${quoted(value)} is not a version range, such as ^1.2 or ">=1.2 <2"`, { value, at });
  return value.split('||').map((alternative) => termsOf(alternative).flatMap((term) => boundsOf(term) ?? bad()));
}

/** Whether a version is in a range. Returns undefined if the version cannot be parsed. */
export function satisfies(written: string, range: LocatedString): boolean | undefined {
  const version = parseVersion(written);
  if (!version) return undefined;
  const keeps = ({ operator, version: bound }: Bound): boolean => {
    const sign = compareVersions(version, bound);
    return operator.includes(sign < 0 ? '<' : sign > 0 ? '>' : '=');
  };
  return parseRange(range).some((bounds) => bounds.every(keeps));
}

/**
 * Whether a version is in a range by npm's reading, in which `<=1.2` and `=1.2` mean 1.2.x and not 1.2.0 as in our
 * order. Trees may rely on npm's reading, so a version that matches only in this way gets a warning and no error.
 */
export function satisfiesAsSeries(written: string, { value, at }: LocatedString): boolean {
  const widened = value.replace(/(?<!>)(=\s*v?\d+(?:\.\d+)?)(?=$|[\s,|])/g, '$1.x');
  return satisfies(written, { value: widened, at }) === true;
}

export function seriesWarning(subject: string, range: LocatedString): string {
  return `${subject} is in ${quoted(range.value)} only if a short version stands for its whole series; write 1.2.x for that, in place of 1.2`;
}
