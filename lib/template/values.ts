import { asBytes, type Bytes } from './bytes';
import type { Budget } from './budget';

/**
 * A Go value. `undefined` is a missing value and `null` a nil interface. A `bigint` is an int, a `number` a
 * float64 and `Bytes` a string.
 */
export type Value = undefined | null | boolean | Bytes | bigint | number | SizedInt | Complex | List | Dict | Struct;

/** An integer of a type other than `int`. */
export class SizedInt {
  constructor(
    readonly type: string,
    readonly value: bigint,
    /** The result of the value's String method, if it has one. */
    readonly label?: Bytes,
  ) {}
}

export class Complex {
  constructor(
    readonly real: number,
    readonly imaginary: number,
  ) {}
}

export const ANY = 'interface {}';

export class List {
  constructor(
    readonly items: readonly Value[],
    readonly itemType: string = ANY,
    readonly isNil = false,
  ) {}
}

export class Dict {
  constructor(
    readonly entries: Map<Bytes, Value> = new Map(),
    readonly itemType: string = ANY,
    readonly type: string = `map[string]${itemType}`,
    readonly isNil = false,
  ) {}

  sorted(budget: Budget): [Bytes, Value][] {
    budget.spend(this.entries.size);
    return [...this.entries].sort(([a], [b]) => (a < b ? -1 : 1));
  }
}

export class Struct {
  constructor(
    readonly type: string,
    readonly fields: ReadonlyMap<string, Value>,
    readonly methods: ReadonlyMap<string, Callable> = new Map(),
    /** The result of the value's String method, if it has one. */
    readonly label?: Bytes,
  ) {}
}

export type Parameter = 'string' | 'int' | 'float64' | 'bool' | 'dict' | 'any';

export interface Callable {
  readonly parameters: readonly Parameter[];
  readonly rest?: Parameter;
  readonly call: (args: readonly unknown[], budget: Budget) => Value;
}

export function isNil(value: Value): value is null | undefined {
  return value === undefined || value === null;
}

export function int64(value: bigint): SizedInt {
  return new SizedInt('int64', BigInt.asIntN(64, value));
}

export function stringList(items: readonly Bytes[], nilIfEmpty = false): List {
  return new List(items, 'string', nilIfEmpty && items.length === 0);
}

/** The value of an integer of any type. */
export function integerOf(value: Value): bigint | undefined {
  return typeof value === 'bigint' ? value : value instanceof SizedInt ? value.value : undefined;
}

/** The content of a `[]byte`. */
export function bytesOf(value: Value): Bytes | undefined {
  if (!(value instanceof List) || value.itemType !== 'uint8') return undefined;
  return asBytes(Buffer.from(value.items.map((item) => Number(integerOf(item)))).toString('latin1'));
}

export function typeOf(value: Value): string {
  if (isNil(value)) return '<nil>';
  if (value instanceof List) return `[]${value.itemType}`;
  return value instanceof SizedInt || value instanceof Dict || value instanceof Struct ? value.type : kindOf(value);
}

/**
 * Describes a value for an error message: its type, and also its content if it is a scalar. A long string is shortened.
 */
export function described(value: Value): string {
  if (isNil(value)) return 'no value';
  if (typeof value === 'string')
    return `the string ${JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}...` : value)}`;
  if (typeof value !== 'object') return `the ${typeOf(value)} ${value}`;
  return value instanceof List ? 'a list' : value instanceof Dict ? 'a dict' : `a value of type ${typeOf(value)}`;
}

export function kindOf(value: Value): string {
  if (isNil(value)) return 'invalid';
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'bool';
  if (typeof value === 'bigint') return 'int';
  if (typeof value === 'number') return 'float64';
  if (value instanceof SizedInt) return value.label === undefined ? value.type : 'int';
  if (value instanceof Complex) return 'complex128';
  if (value instanceof Struct) return value.type.startsWith('*') ? 'ptr' : 'struct';
  return value instanceof List ? 'slice' : 'map';
}

export function isTrue(value: Value): boolean {
  if (value instanceof SizedInt) return value.value !== 0n;
  if (value instanceof Complex) return value.real !== 0 || value.imaginary !== 0;
  if (value instanceof List) return value.items.length > 0;
  if (value instanceof Dict) return value.entries.size > 0;
  return typeof value === 'number' ? value !== 0 : Boolean(value);
}

export function deepEqual(a: Value, b: Value, budget: Budget): boolean {
  budget.spend(1);
  if (typeOf(a) !== typeOf(b)) return false;
  if (a === b || isNil(a)) return true;
  if (a instanceof List && b instanceof List) {
    const sameShape = a.isNil === b.isNil && a.items.length === b.items.length;
    return sameShape && budget.nested(() => a.items.every((item, index) => deepEqual(item, b.items[index], budget)));
  }
  if (a instanceof Dict && b instanceof Dict) return a.isNil === b.isNil && equalEntries(a.entries, b.entries, budget);
  if (a instanceof Struct && b instanceof Struct) return equalEntries(a.fields, b.fields, budget);
  if (a instanceof Complex && b instanceof Complex) return a.real === b.real && a.imaginary === b.imaginary;
  return a instanceof SizedInt && a.value === integerOf(b);
}

function equalEntries(a: ReadonlyMap<string, Value>, b: ReadonlyMap<string, Value>, budget: Budget): boolean {
  return (
    a.size === b.size &&
    budget.nested(() => [...a].every(([key, item]) => b.has(key) && deepEqual(item, b.get(key), budget)))
  );
}
