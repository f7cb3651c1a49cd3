import type { Budget } from '../budget';
import { asBytes, type Bytes, codeOf, hex, isInvalidRune, isPrintable, NO_BYTES, runes } from '../bytes';
import { fixed, type Functions, variadic } from '../call';
import { fail } from '../error';
import { NO_VALUE } from '../output';
import { sprintf } from '../format/printf';
import { show, sprint } from '../format/show';
import {
  type Callable,
  Complex,
  described,
  Dict,
  integerOf,
  isNil,
  isTrue,
  kindOf,
  List,
  SizedInt,
  Struct,
  typeOf,
  type Value,
} from '../values';

/** The form in which Go compares a value. Integers of all types count as one kind. */
function comparable(value: Value): string | boolean | number | bigint | Complex | undefined {
  return typeof value !== 'object' || value instanceof Complex ? value : integerOf(value);
}

function incompatible(a: Value, b: Value): never {
  return fail(`expected two values of one kind to compare, found ${described(a)} and ${described(b)}`);
}

function equal(a: Value, b: Value): boolean {
  const [left, right] = [comparable(a), comparable(b)];
  if (typeof left !== typeof right) return isNil(a) || isNil(b) ? false : incompatible(a, b);
  if (left instanceof Complex && right instanceof Complex) {
    return left.real === right.real && left.imaginary === right.imaginary;
  }
  if (left !== undefined) return left === right;
  if (!isNil(a) && !isNil(b) && kindOf(a) !== kindOf(b)) incompatible(a, b);
  const holdsNil = (value: Value): boolean =>
    isNil(value) || ((value instanceof List || value instanceof Dict) && value.isNil);
  if (holdsNil(a) || holdsNil(b)) return holdsNil(a) === holdsNil(b);
  return a instanceof Struct ? a === b : fail(`values of type ${typeOf(a)} cannot be compared`);
}

function less(a: Value, b: Value): boolean {
  const [left, right] = [comparable(a), comparable(b)];
  if (left === undefined || right === undefined || typeof left !== typeof right) return incompatible(a, b);
  return typeof left === 'boolean' || left instanceof Complex ? fail(`${typeOf(a)} has no order`) : left < right;
}

function position(index: Value, most: number): number {
  const value = integerOf(index) ?? fail(`index: expected an integer as the position, found ${described(index)}`);
  return value >= 0 && value <= most
    ? Number(value)
    : fail(`index: expected a position below the length, ${most + 1}, and not negative, found ${value}`);
}

function element(container: Value, index: Value): Value {
  if (container instanceof List) return container.items[position(index, container.items.length - 1)];
  if (typeof container === 'string') {
    return new SizedInt('uint8', BigInt(container.charCodeAt(position(index, container.length - 1))));
  }
  if (!(container instanceof Dict))
    return fail(`index: expected a list, a dict or a string, found ${described(container)}`);
  if (typeof index !== 'string') return fail(`a key must be a string, not ${typeOf(index)}`);
  return container.entries.get(index) ?? (container.itemType === 'string' ? NO_BYTES : null);
}

function length(value: Value): number {
  if (value instanceof Dict) return value.entries.size;
  if (value instanceof List) return value.items.length;
  return typeof value === 'string'
    ? value.length
    : fail(`len: expected a list, a dict or a string, found ${described(value)}`);
}

function escaper(escape: (text: Bytes, budget: Budget) => Bytes): Callable {
  return variadic([], 'any', (values, budget) =>
    escape(
      sprint(
        values.map((value) => value ?? NO_VALUE),
        budget,
      ),
      budget,
    ),
  );
}

const HTML_ESCAPES = new Map(
  Object.entries({ '"': '&#34;', "'": '&#39;', '&': '&amp;', '<': '&lt;', '>': '&gt;', '\0': '\xef\xbf\xbd' }),
);

function escapeScriptRune(rune: Bytes): string {
  if ('\\\'"'.includes(rune)) return `\\${rune}`;
  const escaped = rune.length === 1 || isInvalidRune(rune) ? /[<>&=\x00-\x1f]/.test(rune) : !isPrintable(rune);
  return escaped ? `\\u${hex(codeOf(rune), 4).toUpperCase()}` : rune;
}

export function percentEncode(bytes: Bytes, unsafe: RegExp): Bytes {
  return bytes.replace(unsafe, (byte) => `%${hex(byte.charCodeAt(0), 2).toUpperCase()}`);
}

/** The functions of text/template itself. */
export const builtinFunctions: Functions = {
  and: variadic(['any'], 'any', (first, rest) => [first, ...rest].reduce((a, b) => (isTrue(a) ? b : a))),
  or: variadic(['any'], 'any', (first, rest) => [first, ...rest].reduce((a, b) => (isTrue(a) ? a : b))),
  not: fixed(['any'], (value) => !isTrue(value)),
  eq: variadic(['any', 'any'], 'any', (subject, first, rest) =>
    [first, ...rest].some((other) => equal(subject, other)),
  ),
  ne: fixed(['any', 'any'], (a, b) => !equal(a, b)),
  lt: fixed(['any', 'any'], less),
  le: fixed(['any', 'any'], (a, b) => less(a, b) || equal(a, b)),
  gt: fixed(['any', 'any'], (a, b) => !less(a, b) && !equal(a, b)),
  ge: fixed(['any', 'any'], (a, b) => !less(a, b)),
  len: fixed(['any'], (value) => BigInt(length(value))),
  index: variadic(['any'], 'any', (container, indexes) =>
    indexes.reduce(element, container ?? fail('index: expected a list, a dict or a string, found no value')),
  ),
  call: variadic(['any'], 'any', (value) => fail(`call: expected a function, found ${described(value)}`)),
  print: variadic([], 'any', sprint),
  println: variadic([], 'any', (values, budget) =>
    asBytes(
      `${budget.join(
        values.map((item) => show(item, budget)),
        ' ',
      )}\n`,
    ),
  ),
  printf: variadic(['string'], 'any', sprintf),
  html: escaper((text) => text.replace(/["'&<>\0]/g, (character) => HTML_ESCAPES.get(character) ?? character)),
  js: escaper((text, budget) => asBytes(runes(text, budget).map(escapeScriptRune).join(''))),
  urlquery: escaper((text) => percentEncode(text, /[^\w.~ -]/g).replaceAll(' ', '+')),
};
