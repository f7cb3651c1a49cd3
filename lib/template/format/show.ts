import { asBytes, type Bytes } from '../bytes';
import type { Budget } from '../budget';
import { formatValue } from './value';
import { bytesOf, type Value } from '../values';

/** Go's `%v`. */
export function show(value: Value, budget: Budget): Bytes {
  return typeof value === 'string' ? value : formatValue(value, { verb: 'v', flags: '' }, budget);
}

/** Converts any value to a string, as Sprig does. */
export function stringOf(value: Value, budget: Budget): Bytes {
  return bytesOf(value) ?? show(value, budget);
}

/** The output of `print`. Two neighbours get a space between them unless one of them is a string. */
export function sprint(values: readonly Value[], budget: Budget): Bytes {
  const spaced = (index: number): boolean =>
    index > 0 && typeof values[index] !== 'string' && typeof values[index - 1] !== 'string';
  return budget.join(
    values.map((value, index) => asBytes((spaced(index) ? ' ' : '') + show(value, budget))),
    '',
  );
}
