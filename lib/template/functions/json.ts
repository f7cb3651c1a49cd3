import type { Budget } from '../budget';
import { asBytes, type Bytes, hex, isInvalidRune, NO_BYTES, runes, toBytes, toText } from '../bytes';
import { fixed, type Functions } from '../call';
import { fail, ValueError } from '../error';
import { type Callable, bytesOf, Complex, Dict, isNil, List, SizedInt, Struct, type Value } from '../values';

export interface JsonStyle {
  readonly indent?: string;
  readonly keepHtml?: boolean;
}

const SHORT_ESCAPES = /["\\\b\f\n\r\t]/;

function jsonString(bytes: string, { keepHtml }: JsonStyle, budget: Budget): string {
  const escaped = bytes.replace(/["\\<>&\x00-\x1f]|[\x80-\xff]+/g, (found) => {
    if (found >= '\x80')
      return runes(asBytes(found), budget)
        .map((rune) => (isInvalidRune(rune) ? '\\ufffd' : rune))
        .join('');
    if (SHORT_ESCAPES.test(found)) return JSON.stringify(found).slice(1, -1);
    return keepHtml && found >= ' ' ? found : `\\u${hex(found.charCodeAt(0), 4)}`;
  });
  return `"${escaped.replaceAll('\xe2\x80\xa8', '\\u2028').replaceAll('\xe2\x80\xa9', '\\u2029')}"`;
}

/** Encodes a value as JSON in the way that Go does, and passes the output to `emit` piece by piece. */
export function writeJson(root: Value, style: JsonStyle, emit: (bytes: string) => void, budget: Budget): void {
  const write = (value: Value, margin: string): void => {
    const bytes = bytesOf(value);
    if (isNil(value) || ((value instanceof List || value instanceof Dict) && value.isNil)) return emit('null');
    if (bytes !== undefined) return emit(`"${btoa(bytes)}"`);
    if (typeof value === 'string') return emit(jsonString(value, style, budget));
    if (value instanceof Complex || (typeof value === 'number' && !Number.isFinite(value)))
      fail('JSON cannot hold this number');
    if (typeof value !== 'object') return emit(Object.is(value, -0) ? '-0' : String(value));
    if (value instanceof SizedInt) return emit(String(value.value));
    if (value instanceof Struct && value.label !== undefined) return write(value.label, margin);

    const members: (readonly [string | undefined, Value])[] =
      value instanceof List
        ? value.items.map((item) => [undefined, item])
        : value instanceof Dict
          ? value.sorted(budget)
          : [...value.fields];
    const inner = margin && margin + style.indent;
    emit(value instanceof List ? '[' : '{');
    budget.nested(() =>
      members.forEach(([key, item], index) => {
        emit(
          `${index > 0 ? ',' : ''}${inner}${key === undefined ? '' : `${jsonString(key, style, budget)}:${margin && ' '}`}`,
        );
        write(item, inner);
      }),
    );
    emit((members.length > 0 ? margin : '') + (value instanceof List ? ']' : '}'));
  };
  write(root, style.indent ? '\n' : '');
}

function toJson(value: Value, style: JsonStyle, budget: Budget): Bytes {
  let json = '';
  const emit = (bytes: string): void => {
    budget.spend(1);
    budget.spendOnBytes(bytes.length);
    json += bytes;
  };
  writeJson(value, style, emit, budget);
  return asBytes(json);
}

/** Turns parsed JSON or YAML into template values. */
export function fromPlain(data: unknown, budget: Budget): Value {
  budget.spend(1);
  if (typeof data === 'string') return toBytes(data);
  if (typeof data !== 'object' || data === null) return data as Value;
  if (Array.isArray(data)) return budget.nested(() => new List(data.map((data) => fromPlain(data, budget))));
  return budget.nested(
    () => new Dict(new Map(Object.entries(data).map(([key, item]) => [toBytes(key), fromPlain(item, budget)]))),
  );
}

function fromJson(bytes: Bytes, budget: Budget): Value {
  let data: unknown;
  budget.spend(bytes.length / 4);
  try {
    data = JSON.parse(toText(bytes));
  } catch (error) {
    fail(toBytes((error as Error).message));
  }
  return fromPlain(data, budget);
}

/** Wraps a function so that it returns `fallback` on an error, as Sprig's JSON functions without `must` do. */
function orElse(fallback: Value, { parameters, call }: Callable): Callable {
  const forgiving = (args: readonly unknown[], budget: Budget): Value => {
    try {
      return call(args, budget);
    } catch (error) {
      if (error instanceof ValueError) return fallback;
      throw error;
    }
  };
  return { parameters, call: forgiving };
}

const mustFromJson = fixed(['string'], fromJson);
const mustToJson = fixed(['any'], (value, budget) => toJson(value, {}, budget));
const mustToPrettyJson = fixed(['any'], (value, budget) => toJson(value, { indent: '  ' }, budget));
const mustToRawJson = fixed(['any'], (value, budget) => toJson(value, { keepHtml: true }, budget));

export const jsonFunctions: Functions = {
  mustFromJson,
  mustToJson,
  mustToPrettyJson,
  mustToRawJson,
  fromJson: orElse(null, mustFromJson),
  toJson: orElse(NO_BYTES, mustToJson),
  toPrettyJson: orElse(NO_BYTES, mustToPrettyJson),
  toRawJson: mustToRawJson,
};
