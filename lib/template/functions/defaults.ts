import { asBytes } from '../bytes';
import { fixed, type Functions, variadic } from '../call';
import { fail } from '../error';
import { deepEqual, isTrue, kindOf, typeOf } from '../values';

/** Sprig's functions for default values, conditions and type inspection. */
export const defaultFunctions: Functions = {
  default: variadic(['any'], 'any', (fallback, [given]) => (isTrue(given) ? given : fallback)),
  empty: fixed(['any'], (value) => !isTrue(value)),
  coalesce: variadic([], 'any', (values) => values.find(isTrue) ?? null),
  all: variadic([], 'any', (values) => values.every(isTrue)),
  any: variadic([], 'any', (values) => values.some(isTrue)),
  ternary: fixed(['any', 'any', 'bool'], (yes, no, condition) => (condition ? yes : no)),
  fail: fixed(['string'], fail),
  typeOf: fixed(['any'], (value) => asBytes(typeOf(value))),
  typeIs: fixed(['string', 'any'], (type, value) => typeOf(value) === type),
  typeIsLike: fixed(['string', 'any'], (type, value) => [type, `*${type}`].includes(typeOf(value))),
  kindOf: fixed(['any'], (value) => asBytes(kindOf(value))),
  kindIs: fixed(['string', 'any'], (kind, value) => kindOf(value) === kind),
  deepEqual: fixed(['any', 'any'], deepEqual),
};
