import { type Bytes, NO_BYTES } from '../bytes';
import type { Budget } from '../budget';
import { fixed, type Functions, variadic, withMustForms } from '../call';
import { fail } from '../error';
import { stringOf } from '../format/show';
import { ANY, Dict, isNil, isTrue, List, stringList, type Value } from '../values';

function dict(pairs: Value[], budget: Budget): Dict {
  const entries = new Map<Bytes, Value>();
  for (let index = 0; index < pairs.length; index += 2) {
    entries.set(stringOf(pairs[index], budget), index + 1 < pairs.length ? pairs[index + 1] : NO_BYTES);
  }
  return new Dict(entries);
}

function set(target: Dict, key: Bytes, value: Value): Dict {
  if (target.isNil) fail('set: there is no dict');
  target.entries.set(key, value);
  return target;
}

function unset(target: Dict, key: Bytes): Dict {
  target.entries.delete(key);
  return target;
}

/**
 * Merges one dict into another, nested dicts too. The target keeps its own value unless that is empty or `overwrite` is
 * on.
 */
function mergeInto(target: Dict, source: Dict, overwrite: boolean, budget: Budget): Dict {
  for (const [key, value] of source.sorted(budget)) {
    const existing = target.entries.get(key);
    if (existing instanceof Dict && value instanceof Dict && existing.itemType === ANY) {
      if (existing !== value) budget.nested(() => mergeInto(existing, value, overwrite, budget));
    } else if (overwrite || (!isTrue(existing) && !isNil(value))) {
      target.entries.set(key, value);
    }
  }
  return target;
}

function mergeAll(target: Dict, sources: Dict[], overwrite: boolean, budget: Budget): Dict {
  const start = target.isNil && sources.some((source) => !source.isNil) ? new Dict() : target;
  return sources.reduce((merged, source) => mergeInto(merged, source, overwrite, budget), start);
}

function deepCopy(value: Value, budget: Budget): Value {
  budget.spend(1);
  if (value instanceof List)
    return budget.nested(
      () =>
        new List(
          value.items.map((item) => deepCopy(item, budget)),
          value.itemType,
          value.isNil,
        ),
    );
  if (!(value instanceof Dict)) return value;
  return budget.nested(
    () =>
      new Dict(
        new Map(value.sorted(budget).map(([key, item]) => [key, deepCopy(item, budget)])),
        value.itemType,
        value.type,
        value.isNil,
      ),
  );
}

function dig(args: Value[]): Value {
  const keys = args.slice(0, -2);
  if (keys.length === 0 || !keys.every((key) => typeof key === 'string'))
    return fail('dig takes keys, a default and a dict');
  let current = args.at(-1);
  for (const key of keys) {
    if (!(current instanceof Dict) || current.itemType !== ANY)
      return fail(`dig: there is no dict to look up ${key} in`);
    if (!current.entries.has(key)) return args.at(-2);
    current = current.entries.get(key);
  }
  return current;
}

function filtered(source: Dict, keep: (key: Bytes) => boolean): Dict {
  return new Dict(new Map([...source.entries].filter(([key]) => keep(key))));
}

// Go gives keys and values in a random order. Sorted is one such order, and it keeps builds repeatable.
export const dictFunctions: Functions = {
  dict: variadic([], 'any', dict),
  get: fixed(['dict', 'string'], ({ entries }, key) => (entries.has(key) ? entries.get(key) : NO_BYTES)),
  set: fixed(['dict', 'string', 'any'], set),
  unset: fixed(['dict', 'string'], unset),
  hasKey: fixed(['dict', 'string'], ({ entries }, key) => entries.has(key)),
  keys: variadic([], 'dict', (dicts, budget) =>
    stringList(dicts.flatMap((source) => source.sorted(budget).map(([key]) => key))),
  ),
  values: fixed(['dict'], (source, budget) => new List(source.sorted(budget).map(([, value]) => value))),
  pluck: variadic(
    ['string'],
    'dict',
    (key, dicts) => new List(dicts.filter(({ entries }) => entries.has(key)).map(({ entries }) => entries.get(key))),
  ),
  pick: variadic(['dict'], 'string', (source, keys) => filtered(source, (key) => keys.includes(key))),
  omit: variadic(['dict'], 'string', (source, keys) => filtered(source, (key) => !keys.includes(key))),
  dig: variadic([], 'any', dig),
  ...withMustForms({
    merge: variadic(['dict'], 'dict', (target, sources, budget) => mergeAll(target, sources, false, budget)),
    mergeOverwrite: variadic(['dict'], 'dict', (target, sources, budget) => mergeAll(target, sources, true, budget)),
    deepCopy: fixed(['any'], (value, budget) => deepCopy(value ?? fail('deepCopy: there is no value'), budget)),
  }),
};
