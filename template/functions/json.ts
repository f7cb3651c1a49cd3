import { nested, spend, spendOnBytes } from '../budget';
import { hex, isInvalidRune, runes, toBytes, toText } from '../bytes';
import { fixed, type Functions } from '../call';
import { fail, ValueError } from '../error';
import { type Callable, bytesOf, Complex, Dict, isNil, List, SizedInt, Struct, type Value } from '../values';

export interface JsonStyle {
  readonly indent?: string;
  readonly keepHtml?: boolean;
}

const SHORT_ESCAPES = /["\\\b\f\n\r\t]/;

function jsonString(bytes: string, { keepHtml }: JsonStyle): string {
  const escaped = bytes.replace(/["\\<>&\x00-\x1f]|[\x80-\xff]+/g, (found) => {
    if (found >= '\x80')
      return runes(found)
        .map((rune) => (isInvalidRune(rune) ? '\\ufffd' : rune))
        .join('');
    if (SHORT_ESCAPES.test(found)) return JSON.stringify(found).slice(1, -1);
    return keepHtml && found >= ' ' ? found : `\\u${hex(found.charCodeAt(0), 4)}`;
  });
  return `"${escaped.replaceAll('\xe2\x80\xa8', '\\u2028').replaceAll('\xe2\x80\xa9', '\\u2029')}"`;
}

/** JSON as Go writes it, in pieces. `descend` runs the writing of each container. */
export function writeJson(
  root: Value,
  style: JsonStyle,
  emit: (bytes: string) => void,
  descend: (work: () => void) => void,
): void {
  const write = (value: Value, margin: string): void => {
    const bytes = bytesOf(value);
    if (isNil(value) || ((value instanceof List || value instanceof Dict) && value.isNil)) return emit('null');
    if (bytes !== undefined) return emit(`"${btoa(bytes)}"`);
    if (typeof value === 'string') return emit(jsonString(value, style));
    if (value instanceof Complex || (typeof value === 'number' && !Number.isFinite(value)))
      fail('JSON cannot hold this number');
    if (typeof value !== 'object') return emit(Object.is(value, -0) ? '-0' : String(value));
    if (value instanceof SizedInt) return emit(String(value.value));
    if (value instanceof Struct && value.label !== undefined) return write(value.label, margin);

    const members: (readonly [string | undefined, Value])[] =
      value instanceof List
        ? value.items.map((item) => [undefined, item])
        : value instanceof Dict
          ? value.sorted()
          : [...value.fields];
    const inner = margin && margin + style.indent;
    emit(value instanceof List ? '[' : '{');
    descend(() =>
      members.forEach(([key, item], index) => {
        emit(`${index > 0 ? ',' : ''}${inner}${key === undefined ? '' : `${jsonString(key, style)}:${margin && ' '}`}`);
        write(item, inner);
      }),
    );
    emit((members.length > 0 ? margin : '') + (value instanceof List ? ']' : '}'));
  };
  write(root, style.indent ? '\n' : '');
}

function toJson(value: Value, style: JsonStyle): string {
  let json = '';
  const emit = (bytes: string): void => {
    spend(1);
    spendOnBytes(bytes.length);
    json += bytes;
  };
  writeJson(value, style, emit, nested);
  return json;
}

/** Turns parsed JSON or YAML into template values. */
export function fromPlain(data: unknown): Value {
  spend(1);
  if (typeof data === 'string') return toBytes(data);
  if (typeof data !== 'object' || data === null) return data as Value;
  if (Array.isArray(data)) return nested(() => new List(data.map(fromPlain)));
  return nested(() => new Dict(new Map(Object.entries(data).map(([key, item]) => [toBytes(key), fromPlain(item)]))));
}

function fromJson(bytes: string): Value {
  let data: unknown;
  spend(bytes.length / 4);
  try {
    data = JSON.parse(toText(bytes));
  } catch (error) {
    fail(toBytes((error as Error).message));
  }
  return fromPlain(data);
}

/** Sprig's plain forms of these hide a failure. */
function orElse(fallback: Value, { parameters, call }: Callable): Callable {
  const forgiving = (args: readonly unknown[]): Value => {
    try {
      return call(args);
    } catch (error) {
      if (error instanceof ValueError) return fallback;
      throw error;
    }
  };
  return { parameters, call: forgiving };
}

const mustFromJson = fixed(['string'], fromJson);
const mustToJson = fixed(['any'], (value) => toJson(value, {}));
const mustToPrettyJson = fixed(['any'], (value) => toJson(value, { indent: '  ' }));
const mustToRawJson = fixed(['any'], (value) => toJson(value, { keepHtml: true }));

export const jsonFunctions: Functions = {
  mustFromJson,
  mustToJson,
  mustToPrettyJson,
  mustToRawJson,
  fromJson: orElse(null, mustFromJson),
  toJson: orElse('', mustToJson),
  toPrettyJson: orElse('', mustToPrettyJson),
  toRawJson: mustToRawJson,
};
