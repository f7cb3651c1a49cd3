// Python's environment markers, such as `python_version < "3.11" and sys_platform == "linux"`.
import { satisfies, valid } from '@renovatebot/pep440';
import { plainName } from './names';

/**
 * A marker in disjunctive normal form. It holds if all comparisons of one of its clauses hold. Each comparison is
 * written with single spaces and double quotes.
 */
export type Marker = readonly (readonly string[])[];

export const ALWAYS: Marker = [[]];
export const NEVER: Marker = [];
const MOST_CLAUSES = 256;
const DEEPEST_NESTING = 32;

export class MarkerFault extends Error {}

/** Drops each clause that has all comparisons of another clause, because it can add nothing to that one. */
function simplified(clauses: Marker): Marker {
  if (clauses.length > MOST_CLAUSES * 16) throw new MarkerFault('the markers are too complex');
  const kept: (readonly string[])[] = [];
  for (const clause of clauses.map((one) => [...new Set(one)].sort()).sort((a, b) => a.length - b.length))
    if (!kept.some((other) => other.every((comparison) => clause.includes(comparison)))) kept.push(clause);
  if (kept.length > MOST_CLAUSES) throw new MarkerFault('the markers are too complex');
  return kept.sort((a, b) => (a.join() < b.join() ? -1 : 1));
}

export const either = (a: Marker, b: Marker): Marker => simplified([...a, ...b]);
export const both = (a: Marker, b: Marker): Marker =>
  simplified(a.flatMap((left) => b.map((right) => [...left, ...right])));

const OPERAND = String.raw`([a-z_.]+|"[^"'\\\p{Cc}]*"|'[^"'\\\p{Cc}]*')`;
const COMPARISON = String.raw`${OPERAND}\s*(===|[<>=!~]=|[<>]|not\s+in|in)\s*${OPERAND}`;

/** Parses a marker. An empty text always holds. */
export function parseMarker(text: string): Marker {
  let rest = text.trim();
  const take = (pattern: string): RegExpExecArray | null => {
    const match = new RegExp(`^(?:${pattern})\\s*`, 'u').exec(rest);
    rest = rest.slice(match?.[0].length ?? 0);
    return match;
  };
  const fail = (): never => {
    throw new MarkerFault(`${JSON.stringify(text.slice(0, 200))} is not a marker`);
  };
  const term = (depth: number): Marker => {
    if (depth > DEEPEST_NESTING) fail();
    if (!take('\\(')) {
      const parts = take(COMPARISON)?.slice(1) ?? fail();
      return [
        [
          parts
            .join(' ')
            .replaceAll("'", '"')
            .replace(/ not\s+in /, ' not in '),
        ],
      ];
    }
    const inner = alternatives(depth + 1);
    return take('\\)') ? inner : fail();
  };
  const alternatives = (depth: number): Marker => {
    let marker = NEVER;
    do {
      let clause = term(depth);
      while (take('and')) clause = both(clause, term(depth));
      marker = either(marker, clause);
    } while (take('or'));
    return marker;
  };
  const marker = rest ? alternatives(0) : ALWAYS;
  return rest ? fail() : marker;
}

export const formatMarker = (marker: Marker): string => marker.map((clause) => clause.join(' and ')).join(' or ');

/** The known values of markers' variables. `extra` lists all extras that are asked for. */
export interface Environment {
  readonly values: Readonly<Partial<Record<string, string>>>;
  readonly extras: readonly string[];
}

export const LINUX = { os_name: 'posix', sys_platform: 'linux', platform_system: 'Linux' };

/** Evaluates a comparison. The result is undefined if the environment lacks its variable. */
function holds(comparison: string, { values, extras }: Environment): boolean | undefined {
  const [, first = '', operator = '', second = ''] = new RegExp(COMPARISON, 'u').exec(comparison) ?? [];
  const valueOf = (operand: string): string | undefined =>
    operand.startsWith('"') ? operand.slice(1, -1) : Object.hasOwn(values, operand) ? values[operand] : undefined;
  const [left, right] = [valueOf(first), valueOf(second)];
  if ([first, second].includes('extra')) return extras.includes(plainName(left ?? right ?? '')) === (operator === '==');
  if (left === undefined || right === undefined) return undefined;
  if (operator.endsWith('in')) return right.includes(left) === (operator === 'in');
  if (valid(left) && valid(right.replace(/\.\*$/, ''))) return satisfies(left, operator + right, { prereleases: true });
  return operator === '!=' ? left !== right : operator.startsWith('==') && left === right;
}

/** Decides the comparisons whose variables are known, and returns a marker of the others. */
export function specialized(marker: Marker, environment: Environment): Marker {
  const possible = marker.filter((clause) => clause.every((one) => holds(one, environment) !== false));
  return simplified(possible.map((clause) => clause.filter((one) => holds(one, environment) === undefined)));
}
