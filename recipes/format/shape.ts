// A shape reads one part of the format from YAML and describes it as JSON Schema, so the two cannot drift apart.
import { quoted, type Diagnostics } from '../../lib/diagnostics/diagnostics';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import type { Located, Place, LocatedString } from '../../lib/diagnostics/place';
import { NO_VALUE } from '../../lib/template/output';
import { warnOfNoValue } from './no-value';
import type { YamlNode } from '../yaml/node';

export type JsonSchema = Readonly<Record<string, unknown>>;

export interface Shape<Value> {
  readonly schema: JsonSchema;
  /** Reads a node. A faulty node is reported, and gives undefined. `name` is the key that holds the node. */
  read(node: YamlNode, diagnostics: Diagnostics, name: string): Value | undefined;
}

function mismatch(node: YamlNode, diagnostics: Diagnostics, name: string, expected: string): undefined {
  const found = node.kind === 'scalar' ? quoted(node.value) : node.kind === 'null' ? 'nothing' : `a ${node.kind}`;
  const hint = expected === 'text' && node.kind === 'mapping' ? '; put quotes around text that contains ": "' : '';
  return diagnostics.error(
    'BadValue',
    `${name}: expected ${expected}, found ${found}${hint}`,
    node.kind === 'scalar' ? node : node.at,
  );
}

export const text: Shape<LocatedString> = {
  schema: { type: ['string', 'number', 'boolean', 'null'] },
  read(node, diagnostics, name) {
    if (node.kind === 'null') return { value: '', at: node.at };
    if (node.kind !== 'scalar') return mismatch(node, diagnostics, name, 'text');
    if (node.value.includes(NO_VALUE)) warnOfNoValue(node.at, diagnostics);
    if (node.value.includes('\0'))
      return diagnostics.error('BadValue', `${name}: text cannot contain a zero byte`, node.at);
    return { value: node.value, at: node.at };
  },
};

/** Checks or converts the value that another shape has read. */
export function refined<Raw, Value>(
  shape: Shape<Raw>,
  refine: (raw: Raw, diagnostics: Diagnostics, name: string) => Value | undefined,
  schema: JsonSchema = shape.schema,
): Shape<Value> {
  return {
    schema,
    read(node, diagnostics, name) {
      const raw = shape.read(node, diagnostics, name);
      return raw === undefined ? undefined : refine(raw, diagnostics, name);
    },
  };
}

/** Lets a schema also accept a template, because an editor sees a file before it is rendered. */
export function orTemplate(schema: JsonSchema): JsonSchema {
  return { anyOf: [schema, { type: 'string', pattern: '\\{\\{' }, { type: 'null' }] };
}

export function oneOf<const Choice extends string>(...choices: Choice[]): Shape<Choice> {
  const choose = ({ value, at }: LocatedString, diagnostics: Diagnostics, name: string): Choice | undefined =>
    choices.find((choice) => choice === value) ??
    diagnostics.error(
      'BadValue',
      `${name}: expected ${[choices.slice(0, -1).join(', '), choices.at(-1)].filter(Boolean).join(' or ')}, found ${quoted(value)}${didYouMean(value, choices)}`,
      { value, at },
    );
  return refined(text, choose, orTemplate({ enum: choices }));
}

const [YES, NO] = [
  ['true', 'yes', 'on', 'y'],
  ['false', 'no', 'off', 'n'],
];

export const flag: Shape<boolean> = refined(
  text,
  ({ value, at }, diagnostics, name) => {
    if ([...YES, ...NO].includes(value.toLowerCase())) return YES.includes(value.toLowerCase());
    return diagnostics.error('BadValue', `${name}: expected true or false, found ${quoted(value)}`, { value, at });
  },
  orTemplate({ enum: [true, false, ...YES, ...NO] }),
);

export const wholeNumber: Shape<number> = refined(
  text,
  ({ value, at }, diagnostics, name) =>
    /^\d{1,9}$/.test(value)
      ? Number(value)
      : diagnostics.error('BadValue', `${name}: expected a whole number, found ${quoted(value)}`, { value, at }),
  orTemplate({ type: 'integer', minimum: 0 }),
);

export function located<Value>(shape: Shape<Value>): Shape<Located<Value>> {
  return {
    schema: shape.schema,
    read(node, diagnostics, name) {
      const value = shape.read(node, diagnostics, name);
      return value === undefined ? undefined : { value, at: node.at };
    },
  };
}

/** Lets plain text stand for a mapping with this one key. */
export function textOr<Value>(key: string, shape: Shape<Value>): Shape<Value> {
  return {
    schema: { anyOf: [text.schema, shape.schema] },
    read(node, diagnostics, name) {
      const entries = new Map([[key, { key: node.at, value: node }]]);
      return shape.read(node.kind === 'scalar' ? { kind: 'mapping', entries, at: node.at } : node, diagnostics, name);
    },
  };
}

export function listOf<Item>(item: Shape<Item>): Shape<readonly Item[]> {
  return {
    schema: { type: ['array', 'null'], items: item.schema },
    read(node, diagnostics, name) {
      if (node.kind !== 'list') return mismatch(node, diagnostics, name, 'a list');
      return node.items
        .map((child) => (child.kind === 'null' ? undefined : item.read(child, diagnostics, name)))
        .filter((value) => value !== undefined);
    },
  };
}

export function mapOf<Item>(item: Shape<Item>): Shape<ReadonlyMap<string, Item>> {
  return {
    schema: { type: ['object', 'null'], additionalProperties: item.schema },
    read(node, diagnostics, name) {
      const map = new Map<string, Item>();
      if (node.kind === 'null') return map;
      if (node.kind !== 'mapping') return mismatch(node, diagnostics, name, 'a mapping');
      for (const [key, entry] of node.entries) {
        const value = item.read(entry.value, diagnostics, key);
        if (value !== undefined) map.set(key, value);
      }
      return map;
    },
  };
}

export interface Field<Value> {
  readonly shape: Shape<NonNullable<Value>>;
  readonly description: string;
  readonly required?: boolean;
  readonly fallback?: Value;
  /**
   * Whether an empty value is passed to the shape. It is set for a key whose empty value means something else than its
   * absence.
   */
  readonly readsEmpty?: boolean;
}

export function optional<Value>(shape: Shape<Value & {}>, description: string): Field<Value | undefined> {
  return { shape, description };
}

export function required<Value>(shape: Shape<Value & {}>, description: string): Field<Value> {
  return { shape, description, required: true };
}

export function defaulted<Value>(
  shape: Shape<Value & {}>,
  fallback: NoInfer<Value>,
  description: string,
): Field<Value> {
  return { shape, description, fallback };
}

export function list<Item>(item: Shape<Item>, description: string): Field<readonly Item[]> {
  return { shape: listOf(item), description, fallback: [] };
}

export function map<Item>(item: Shape<Item>, description: string): Field<ReadonlyMap<string, Item>> {
  return { shape: mapOf(item), description, fallback: new Map() };
}

export type Fields<Values> = { readonly [Key in keyof Values]: Field<Values[Key]> };

export type Written<Values> = Values & {
  readonly at: Place;
  /** The place of each key that was given a value, even an invalid value. */
  readonly given: ReadonlyMap<keyof Values, Place>;
};

/** The value that each field has if its key is left out. */
export const fallbacksOf = <Values>(fields: Fields<Values>): Values =>
  Object.fromEntries(Object.entries<Field<unknown>>(fields).map(([key, { fallback }]) => [key, fallback])) as Values;

/** A mapping with known keys. Null and empty text count as leaving a key out. */
export function record<Values>(what: string, fields: Fields<Values>): Shape<Written<Values>> {
  const all = new Map(Object.entries<Field<unknown>>(fields));
  // Every record starts as a copy of this object, so that all records share one V8 hidden class and are quick to copy.
  const fallbacks = { at: undefined, given: undefined, ...fallbacksOf(fields) };
  const requiredKeys = [...all].filter(([, field]) => field.required).map(([key]) => key);
  return {
    schema: {
      type: ['object', 'null'],
      properties: Object.fromEntries(
        [...all].map(([key, { shape, description }]) => [key, { description, ...shape.schema }]),
      ),
      required: requiredKeys,
      additionalProperties: false,
    },
    read(node, diagnostics) {
      if (node.kind !== 'mapping' && node.kind !== 'null') return mismatch(node, diagnostics, what, 'a mapping');
      const given = new Map<string, Place>();
      const values: Record<string, unknown> = { ...fallbacks, at: node.at, given };
      for (const [key, entry] of node.kind === 'mapping' ? node.entries : []) {
        const { value } = entry;
        const field = all.get(key);
        if (!field) {
          diagnostics.warn(
            'UnknownKey',
            `unknown key ${quoted(key)} in ${what}${didYouMean(key, all.keys())}`,
            entry.key,
          );
        } else if (field.readsEmpty || (value.kind !== 'null' && !(value.kind === 'scalar' && value.value === ''))) {
          given.set(key, entry.key);
          values[key] = field.shape.read(value, diagnostics, key) ?? field.fallback;
        }
      }
      let complete = true;
      for (const key of requiredKeys) {
        if (values[key] !== undefined) continue;
        complete = false;
        if (!given.has(key))
          diagnostics.error('MissingKey', `${what} needs ${quoted(key)}${misspelling(node, key, all)}`, node.at);
      }
      return complete ? (values as Written<Values>) : undefined;
    },
  };
}

function misspelling(node: YamlNode, wanted: string, known: ReadonlyMap<string, unknown>): string {
  const keys = node.kind === 'mapping' ? [...node.entries.keys()] : [];
  const near = keys.find((key) => !known.has(key) && didYouMean(key, [wanted]));
  return near === undefined ? '' : `; it has ${quoted(near)}${didYouMean(near, [wanted])}`;
}

export type ValueOf<S> = S extends Shape<infer Value> ? Value : never;
