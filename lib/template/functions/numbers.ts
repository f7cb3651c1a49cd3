import { asBytes, type Bytes, NO_BYTES } from '../bytes';
import type { Budget } from '../budget';
import { fixed, type Functions, variadic } from '../call';
import { fail } from '../error';
import { shortestDigits } from '../format/float';
import { fitsInt64, parseFloat64, parseInteger } from '../format/literals';
import { show } from '../format/show';
import { type Callable, int64, integerOf, List, type Value } from '../values';

const [SMALLEST, LARGEST] = [-(2n ** 63n), 2n ** 63n - 1n];

/** Converts a value to an integer. As in Sprig, anything that is no number gives 0. */
export function toInteger(value: Value): bigint {
  if (typeof value === 'string') {
    const parsed = parseInteger(/^([-+]?\d*)\.\d*$/.exec(value)?.[1] ?? value);
    return fitsInt64(parsed) ? parsed : 0n;
  }
  if (typeof value === 'number') return Math.abs(value) < 2 ** 63 ? BigInt(Math.trunc(value)) : SMALLEST;
  return BigInt.asIntN(64, integerOf(value) ?? (value === true ? 1n : 0n));
}

function toFloat(value: Value): number {
  if (typeof value === 'number') return value;
  if (typeof value !== 'string') return Number(integerOf(value) ?? value === true);
  if (/^[+-]?inf(inity)?$/i.test(value)) return value.startsWith('-') ? -Infinity : Infinity;
  return /^nan$/i.test(value) ? NaN : (parseFloat64(value) ?? 0);
}

/** Parses digits. A number that is too large becomes the largest one, as in Go. */
export function parseDigits(text: string, base: 8 | 10): bigint | undefined {
  const [, sign, digits] = (base === 8 ? /^([+-]?)([0-7]+)$/ : /^([+-]?)(\d+)$/).exec(text) ?? [];
  if (!digits) return undefined;
  const value =
    BigInt(`${base === 8 ? '0o' : ''}${digits.replace(/^0+(?=.)/, '').slice(0, 30)}`) * (sign === '-' ? -1n : 1n);
  return value > LARGEST ? LARGEST : value < SMALLEST ? SMALLEST : value;
}

function range(start: number, stop: number, step: number, budget: Budget): bigint[] {
  const count = step === 0 ? 0 : Math.max(0, Math.ceil((stop - start) / step));
  budget.spend(count);
  return Array.from({ length: count }, (_, index) => BigInt(start + index * step));
}

function sequence(bounds: readonly number[], budget: Budget): Bytes {
  if (bounds.length === 0 || bounds.length > 3) return NO_BYTES;
  const [first = 0, last = 0] = [bounds.length === 1 ? 1 : bounds[0], bounds.at(-1)];
  const direction = last < first ? -1 : 1;
  return asBytes(range(first, last + direction, (bounds.length === 3 ? bounds[1] : direction) ?? 0, budget).join(' '));
}

function divisor(value: Value): bigint {
  return toInteger(value) || fail('division by zero');
}

function foldIntegers(combine: (a: bigint, b: bigint) => bigint): Callable {
  return variadic(['any'], 'any', (first, rest) =>
    int64([first, ...rest].map(toInteger).reduce((a, b) => BigInt.asIntN(64, combine(a, b)))),
  );
}

/**
 * A decimal number, with the value units × 10^-places. Sprig's float arithmetic is decimal, so that 0.1 + 0.2 is 0.3.
 */
interface Decimal {
  readonly units: bigint;
  readonly places: number;
}

const DIVISION_PLACES = 16;

function toDecimal(value: Value, budget: Budget): Decimal {
  const float = toFloat(value);
  if (!Number.isFinite(float)) fail(`cannot calculate with ${show(float, budget)}`);
  const { digits, point } = shortestDigits(float);
  const whole = digits.padEnd(point, '0');
  return { units: BigInt(whole) * (float < 0 ? -1n : 1n), places: whole.length - point };
}

const scaled = ({ units }: Decimal, by: number): bigint => units * 10n ** BigInt(by);

function sum(a: Decimal, b: Decimal): Decimal {
  return { units: scaled(a, b.places) + scaled(b, a.places), places: a.places + b.places };
}

function quotient(a: Decimal, b: Decimal): Decimal {
  const doubled = (2n * scaled(a, b.places + DIVISION_PLACES)) / (scaled(b, a.places) || fail('division by zero'));
  return { units: (doubled + (doubled < 0n ? -1n : 1n)) / 2n, places: DIVISION_PLACES };
}

function foldDecimals(values: readonly Value[], combine: (a: Decimal, b: Decimal) => Decimal, budget: Budget): number {
  budget.spend(values.length ** 2 * 10);
  const { units, places } = values.map((item) => toDecimal(item, budget)).reduce(combine);
  return Number(`${units}e-${places}`);
}

function round(value: Value, places: number, [threshold = 0.5]: number[]): number {
  const shifted = toFloat(value) * Number(`1e${places}`);
  return (shifted % 1 >= threshold ? Math.ceil(shifted) : Math.floor(shifted)) / Number(`1e${places}`);
}

const max = foldIntegers((a, b) => (b > a ? b : a));

export const numberFunctions: Functions = {
  atoi: fixed(['string'], (text) => parseDigits(text, 10) ?? 0n),
  int: fixed(['any'], toInteger),
  int64: fixed(['any'], (value) => int64(toInteger(value))),
  float64: fixed(['any'], toFloat),
  toDecimal: fixed(['any'], (value, budget) => int64(parseDigits(show(value, budget), 8) ?? 0n)),
  add: variadic([], 'any', (values) => int64(values.map(toInteger).reduce((a, b) => a + b, 0n))),
  add1: fixed(['any'], (value) => int64(toInteger(value) + 1n)),
  sub: fixed(['any', 'any'], (a, b) => int64(toInteger(a) - toInteger(b))),
  mul: foldIntegers((a, b) => a * b),
  div: fixed(['any', 'any'], (a, b) => int64(toInteger(a) / divisor(b))),
  mod: fixed(['any', 'any'], (a, b) => int64(toInteger(a) % divisor(b))),
  max,
  biggest: max,
  min: foldIntegers((a, b) => (b < a ? b : a)),
  addf: variadic([], 'any', (values, budget) => foldDecimals([0, ...values], sum, budget)),
  add1f: fixed(['any'], (value, budget) => foldDecimals([value, 1], sum, budget)),
  subf: variadic(['any'], 'any', (first, rest, budget) =>
    foldDecimals([first, ...rest], (a, b) => sum(a, { ...b, units: -b.units }), budget),
  ),
  mulf: variadic(['any'], 'any', (first, rest, budget) =>
    foldDecimals([first, ...rest], (a, b) => ({ units: a.units * b.units, places: a.places + b.places }), budget),
  ),
  divf: variadic(['any'], 'any', (first, rest, budget) => foldDecimals([first, ...rest], quotient, budget)),
  maxf: variadic(['any'], 'any', (first, rest) => [first, ...rest].map(toFloat).reduce((a, b) => Math.max(a, b))),
  minf: variadic(['any'], 'any', (first, rest) => [first, ...rest].map(toFloat).reduce((a, b) => Math.min(a, b))),
  ceil: fixed(['any'], (value) => Math.ceil(toFloat(value))),
  floor: fixed(['any'], (value) => Math.floor(toFloat(value))),
  round: variadic(['any', 'int'], 'float64', round),
  until: fixed(['int'], (count, budget) => new List(range(0, count, count < 0 ? -1 : 1, budget), 'int')),
  untilStep: fixed(
    ['int', 'int', 'int'],
    (start, stop, step, budget) => new List(range(start, stop, step, budget), 'int'),
  ),
  seq: variadic([], 'int', sequence),
};
