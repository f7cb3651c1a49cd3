import { nested, spend } from '../budget';
import { fixed, type Functions, variadic, withMustForms } from '../call';
import { fail } from '../error';
import { stringOf } from '../format/show';
import { ANY, Dict, isNil, isTrue, List, stringList, type Value } from '../values';

function dict(pairs: Value[]): Dict {
  const entries = new Map<string, Value>();
  for (let index = 0; index < pairs.length; index += 2) {
    entries.set(stringOf(pairs[index]), index + 1 < pairs.length ? pairs[index + 1] : '');
  }
  return new Dict(entries);
}

function set(target: Dict, key: string, value: Value): Dict {
  if (target.isNil) fail('set: there is no dict');
  target.entries.set(key, value);
  return target;
}

function unset(target: Dict, key: string): Dict {
  target.entries.delete(key);
  return target;
}

/** Nested dicts are merged. Otherwise the target keeps what it has, unless that is empty or `overwrite` is on. */
function mergeInto(target: Dict, source: Dict, overwrite: boolean): Dict {
  for (const [key, value] of source.sorted()) {
    const existing = target.entries.get(key);
    if (existing instanceof Dict && value instanceof Dict && existing.itemType === ANY) {
      if (existing !== value) nested(() => mergeInto(existing, value, overwrite));
    } else if (overwrite || (!isTrue(existing) && !isNil(value))) {
      target.entries.set(key, value);
    }
  }
  return target;
}

function mergeAll(target: Dict, sources: Dict[], overwrite: boolean): Dict {
  const start = target.isNil && sources.some((source) => !source.isNil) ? new Dict() : target;
  return sources.reduce((merged, source) => mergeInto(merged, source, overwrite), start);
}

function deepCopy(value: Value): Value {
  spend(1);
  if (value instanceof List) return nested(() => new List(value.items.map(deepCopy), value.itemType, value.isNil));
  if (!(value instanceof Dict)) return value;
  return nested(
    () =>
      new Dict(
        new Map(value.sorted().map(([key, item]) => [key, deepCopy(item)])),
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

function filtered(source: Dict, keep: (key: string) => boolean): Dict {
  return new Dict(new Map([...source.entries].filter(([key]) => keep(key))));
}

// Go gives keys and values in a random order. Sorted is one such order, and it keeps builds repeatable.
export const dictFunctions: Functions = {
  dict: variadic([], 'any', dict),
  get: fixed(['dict', 'string'], ({ entries }, key) => (entries.has(key) ? entries.get(key) : '')),
  set: fixed(['dict', 'string', 'any'], set),
  unset: fixed(['dict', 'string'], unset),
  hasKey: fixed(['dict', 'string'], ({ entries }, key) => entries.has(key)),
  keys: variadic([], 'dict', (dicts) => stringList(dicts.flatMap((source) => source.sorted().map(([key]) => key)))),
  values: fixed(['dict'], (source) => new List(source.sorted().map(([, value]) => value))),
  pluck: variadic(
    ['string'],
    'dict',
    (key, dicts) => new List(dicts.filter(({ entries }) => entries.has(key)).map(({ entries }) => entries.get(key))),
  ),
  pick: variadic(['dict'], 'string', (source, keys) => filtered(source, (key) => keys.includes(key))),
  omit: variadic(['dict'], 'string', (source, keys) => filtered(source, (key) => !keys.includes(key))),
  dig: variadic([], 'any', dig),
  ...withMustForms({
    merge: variadic(['dict'], 'dict', (target, sources) => mergeAll(target, sources, false)),
    mergeOverwrite: variadic(['dict'], 'dict', (target, sources) => mergeAll(target, sources, true)),
    deepCopy: fixed(['any'], (value) => deepCopy(value ?? fail('deepCopy: there is no value'))),
  }),
};
