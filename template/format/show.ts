import { joinWithinBudget } from '../budget';
import { formatValue } from './value';
import { bytesOf, type Value } from '../values';

/** Go's `%v`. */
export function show(value: Value): string {
  return typeof value === 'string' ? value : formatValue(value, { verb: 'v', flags: '' });
}

/** Sprig's way to make a string of anything. */
export function stringOf(value: Value): string {
  return bytesOf(value) ?? show(value);
}

/** What `print` gives. Two neighbours get a space between them unless one of them is a string. */
export function sprint(values: readonly Value[]): string {
  const spaced = (index: number): boolean =>
    index > 0 && typeof values[index] !== 'string' && typeof values[index - 1] !== 'string';
  return joinWithinBudget(
    values.map((value, index) => (spaced(index) ? ' ' : '') + show(value)),
    '',
  );
}
