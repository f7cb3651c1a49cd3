// Semantic versions and constraints, by the rules of the Masterminds/semver library, which Sprig uses. npm's semver
// differs in commas, `!=`, short versions and pre-releases.
import { asBytes, type Bytes, NO_BYTES } from '../bytes';
import type { Budget } from '../budget';
import { fixed, type Functions } from '../call';
import { fail } from '../error';
import { type Callable, SizedInt, Struct, type Value } from '../values';

interface Version {
  readonly numbers: readonly bigint[];
  readonly prerelease: string;
  readonly metadata: string;
  readonly original: Bytes;
}

const LONGEST = 512;
const STEPS_PER_VERSION = 20;
const IDENTIFIERS = '[\\da-zA-Z-]+(?:\\.[\\da-zA-Z-]+)*';
const SUFFIXES = `(?:-(${IDENTIFIERS}))?(?:\\+(${IDENTIFIERS}))?`;
const VERSION = new RegExp(`^v?(\\d+(?:\\.\\d+){0,2})${SUFFIXES}$`);
const PATTERN = `v?([\\dxX*]+(?:\\.[\\dxX*]+){0,2})${SUFFIXES}`;
const TERM = new RegExp(`^(!=|>=|=>|<=|=<|~>|[=<>~^]?)${PATTERN}$`);

function parseVersion(original: Bytes, budget: Budget): Version {
  budget.spend(STEPS_PER_VERSION);
  const [, core, prerelease = '', metadata = ''] = (original.length <= LONGEST && VERSION.exec(original)) || [];
  const numbers = `${core ?? 0}.0.0`.split('.', 3).map(BigInt);
  if (!core || numbers.some((number) => number >> 64n) || /(^|\.)0\d+(\.|$)/.test(prerelease))
    fail(`expected a version such as 1.2.3 or v1.2-rc.1, found "${original}"`);
  return { numbers, prerelease, metadata, original };
}

const order = <Item>(a: Item, b: Item): number => (a < b ? -1 : a > b ? 1 : 0);

function compareNumbers(a: Version, b: Version, count: number): number {
  return (
    a.numbers
      .slice(0, count)
      .map((number, index) => order(number, b.numbers[index]))
      .find(Boolean) ?? 0
  );
}

function compare(a: Version, b: Version): number {
  const [left, right] = [a.prerelease.split('.'), b.prerelease.split('.')];
  const isNumber = (identifier: string): boolean => /^\d+$/.test(identifier);
  const identifiers = left.slice(0, right.length).map((own, index) => {
    const other = right[index] ?? '';
    return (
      order(isNumber(other), isNumber(own)) || (isNumber(own) ? order(BigInt(own), BigInt(other)) : order(own, other))
    );
  });
  return (
    compareNumbers(a, b, 3) ||
    order(!a.prerelease, !b.prerelease) ||
    identifiers.find(Boolean) ||
    order(left.length, right.length)
  );
}

interface Term {
  readonly operator: string;
  /** The version, with zeros for its wildcards. */
  readonly base: Version;
  /** How many numbers come before the first wildcard or the end. */
  readonly given: number;
}

function parseTerm(term: string, budget: Budget): Term {
  const [, operator = '', core = '', prerelease] =
    TERM.exec(term) ?? fail(`expected a comparison such as >=1.2 or ^1, found "${term}"`);
  const given = `${core}.x`.split('.').findIndex((part) => /^[xX*]$/.test(part));
  const numbers = core.split('.').slice(0, given).join('.') || '0';
  return { operator, given, base: parseVersion(asBytes(prerelease ? `${numbers}-${prerelease}` : numbers), budget) };
}

function holds({ operator, base, given }: Term, version: Version): boolean {
  const exact = compare(version, base);
  const partial = given === 1 || given === 2;
  const series = compareNumbers(version, base, given === 1 ? 1 : 2);
  const firstNonZero = base.numbers.findIndex(Boolean) + 1 || 3;
  const tilde = exact >= 0 && (series === 0 || (!partial && !base.numbers.some(Boolean)));
  switch (operator.replace('=>', '>=').replace('=<', '<=')) {
    case '!=':
      return partial ? series !== 0 || (given === 2 && version.prerelease !== base.prerelease) : exact !== 0;
    case '>':
      return (partial ? series : exact) > 0;
    case '>=':
      return exact >= 0;
    case '<':
      return exact < 0;
    case '<=':
      return (given === 3 ? exact : series) <= 0;
    case '^':
      return exact >= 0 && compareNumbers(version, base, partial ? Math.min(given, firstNonZero) : firstNonZero) === 0;
    case '~':
    case '~>':
      return tilde;
    default:
      return given === 3 ? exact === 0 : tilde;
  }
}

function satisfies(constraint: string, written: Bytes, budget: Budget): boolean {
  if (constraint.length > LONGEST) fail('the constraint is too long');
  const alternatives = constraint
    .replace(/([^\s,|]+)\s+-\s+([^\s,|]+)/g, '>=$1 <=$2')
    .split('||')
    .map((all) =>
      all
        .trim()
        .replace(/(?<=[=<>~^])\s+(?=[v\dxX*])/g, '')
        .split(/\s*,\s*|\s+/)
        .map((term) => parseTerm(term, budget)),
    );
  const version = parseVersion(written, budget);
  const admitsPrerelease = (terms: Term[]): boolean => !version.prerelease || terms.some(({ base }) => base.prerelease);
  return alternatives.some((terms) => admitsPrerelease(terms) && terms.every((term) => holds(term, version)));
}

function toStruct(version: Version, type = '*semver.Version'): Struct {
  const { numbers, prerelease, metadata, original } = version;
  const text = numbers.join('.') + (prerelease && `-${prerelease}`) + (metadata && `+${metadata}`);
  const getter = (value: Value): Callable => fixed([], () => value);
  const comparer = (answer: (sign: number) => Value): Callable =>
    fixed(['any'], (other, budget) =>
      answer(
        compare(
          version,
          parseVersion(other instanceof Struct ? (other.label ?? NO_BYTES) : fail('expected a version'), budget),
        ),
      ),
    );
  const bumped = (position: number, step = 1n): Callable =>
    fixed([], (budget) => {
      const next = numbers.map((number, index) =>
        index < position ? number : index === position ? number + step : 0n,
      );
      return toStruct(
        parseVersion(asBytes((original.startsWith('v') ? 'v' : '') + next.join('.')), budget),
        'semver.Version',
      );
    });
  const [Major, Minor, Patch] = numbers.map((number) => getter(new SizedInt('uint64', number))) as [
    Callable,
    Callable,
    Callable,
  ];
  const methods = {
    Major,
    Minor,
    Patch,
    Prerelease: getter(asBytes(prerelease)),
    Metadata: getter(asBytes(metadata)),
    Original: getter(original),
    String: getter(asBytes(text)),
    IncMajor: bumped(0),
    IncMinor: bumped(1),
    IncPatch: bumped(2, prerelease ? 0n : 1n),
    Compare: comparer(BigInt),
    Equal: comparer((sign) => sign === 0),
    LessThan: comparer((sign) => sign < 0),
    LessThanEqual: comparer((sign) => sign <= 0),
    GreaterThan: comparer((sign) => sign > 0),
    GreaterThanEqual: comparer((sign) => sign >= 0),
  };
  return new Struct(type, new Map([['original', original]]), new Map(Object.entries(methods)), asBytes(text));
}

export const semverFunctions: Functions = {
  semver: fixed(['string'], (text, budget) => toStruct(parseVersion(text, budget))),
  semverCompare: fixed(['string', 'string'], satisfies),
};
