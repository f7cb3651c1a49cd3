import type { Budget } from '../budget';
import { fixed, type Functions, variadic, withMustForms } from '../call';
import { fail } from '../error';
import { stringOf } from '../format/show';
import { ANY, deepEqual, isNil, isTrue, List, stringList, typeOf, type Value } from '../values';
import { toInteger } from './numbers';
import { stringsOf } from './strings';

function asList(value: Value): List {
  return value instanceof List ? value : fail(`expected a list, but got ${typeOf(value)}`);
}

const itemsOf = (value: Value): readonly Value[] => asList(value).items;
const includes = (items: readonly Value[], wanted: Value, budget: Budget): boolean =>
  items.some((item) => deepEqual(item, wanted, budget));

/** Slices a list. If the original list is empty, the result is Go's nil slice. */
function part(value: Value, start: number, end?: number): List {
  return new List(itemsOf(value).slice(start, end), ANY, itemsOf(value).length === 0);
}

function slice(value: Value, indexes: Value[]): Value {
  const { items, itemType } = asList(value);
  if (items.length === 0) return null;
  const [start = 0, end = items.length] = indexes.map((index) => Number(toInteger(index)));
  if (start < 0 || end < start || end > items.length)
    fail(`slice: expected a start and an end in order within ${items.length} items, found ${start} and ${end}`);
  return new List(items.slice(start, end), itemType);
}

function chunk(size: number, value: Value): List {
  if (size < 1) fail('chunk: the size must be positive');
  const items = itemsOf(value);
  const chunks = Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
  return new List(
    chunks.map((group) => new List(group)),
    `[]${ANY}`,
  );
}

function distinct(value: Value, budget: Budget): List {
  const kept: Value[] = [];
  for (const item of itemsOf(value)) if (!includes(kept, item, budget)) kept.push(item);
  return new List(kept);
}

function concat(lists: Value[], budget: Budget): List {
  budget.spend(lists.reduce((count: number, value) => count + itemsOf(value).length / 8, 0));
  const items = lists.flatMap(itemsOf);
  return new List(items, ANY, items.length === 0);
}

const list = variadic([], 'any', (items) => new List(items));
const append = fixed(['any', 'any'], (value, item) => new List([...itemsOf(value), item]));

export const listFunctions: Functions = {
  list,
  tuple: list,
  concat: variadic([], 'any', concat),
  sortAlpha: fixed(['any'], (value, budget) =>
    stringList(value instanceof List ? stringsOf(value, budget).sort() : [stringOf(value, budget)]),
  ),
  ...withMustForms({
    append,
    push: append,
    prepend: fixed(['any', 'any'], (value, item) => new List([item, ...itemsOf(value)])),
    first: fixed(['any'], (value) => itemsOf(value)[0] ?? null),
    last: fixed(['any'], (value) => itemsOf(value).at(-1) ?? null),
    rest: fixed(['any'], (value) => part(value, 1)),
    initial: fixed(['any'], (value) => part(value, 0, -1)),
    reverse: fixed(['any'], (value) => new List(itemsOf(value).toReversed())),
    compact: fixed(['any'], (value) => new List(itemsOf(value).filter(isTrue))),
    uniq: fixed(['any'], distinct),
    without: variadic(
      ['any'],
      'any',
      (value, unwanted, budget) => new List(itemsOf(value).filter((item) => !includes(unwanted, item, budget))),
    ),
    has: fixed(['any', 'any'], (item, value, budget) => !isNil(value) && includes(itemsOf(value), item, budget)),
    slice: variadic(['any'], 'any', slice),
    chunk: fixed(['int', 'any'], chunk),
  }),
};
