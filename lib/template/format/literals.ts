import type { Budget } from '../budget';
import { asBytes, type Bytes, codeOf, hex, isInvalidRune, isPrintable, runeOf, runes } from '../bytes';
import { fail } from '../error';
import { Complex } from '../values';

const ESCAPES = new Map(
  Object.entries({ a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', '\\': '\\' }),
);
const ESCAPE_LETTERS = new Map([...ESCAPES].map(([letter, character]) => [character, letter]));
const LONGEST_NUMBER = 1000;

/** Quotes a string as a Go string literal, or as a character literal if `mark` is `'`. */
export function quote(bytes: Bytes, budget: Budget, mark = '"', asciiOnly = false): Bytes {
  const quoted = runes(bytes, budget).map((rune) => {
    const letter = rune === mark ? mark : ESCAPE_LETTERS.get(rune);
    if (letter) return `\\${letter}`;
    if (rune.length === 1) return rune >= ' ' && rune <= '~' ? rune : `\\x${hex(rune.charCodeAt(0), 2)}`;
    if (!asciiOnly && isPrintable(rune)) return rune;
    const code = codeOf(rune);
    return code > 0xffff ? `\\U${hex(code, 8)}` : `\\u${hex(code, 4)}`;
  });
  return asBytes(mark + quoted.join('') + mark);
}

export function canBackquote(bytes: Bytes, budget: Budget): boolean {
  return !/[`\x00-\x08\x0a-\x1f\x7f]|\xef\xbb\xbf/.test(bytes) && !runes(bytes, budget).some(isInvalidRune);
}

export function unquote(literal: string): Bytes {
  const body = literal.slice(1, -1);
  if (literal.startsWith('`')) return asBytes(body.replaceAll('\r', ''));
  return asBytes(
    body.replace(/\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[0-3][0-7]{2}|[^])/g, (_, escape: string) => {
      if (escape.length === 1) {
        return escape === literal[0]
          ? escape
          : (ESCAPES.get(escape) ?? fail(`unknown escape \\${escape} in ${literal}`));
      }
      if (/^\d/.test(escape)) return String.fromCharCode(parseInt(escape, 8));
      const code = parseInt(escape.slice(1), 16);
      if (escape.startsWith('x')) return String.fromCharCode(code);
      return codeOf(runeOf(code)) === code ? runeOf(code) : fail(`\\${escape} is no character`);
    }),
  );
}

/** Parses an integer in Go's syntax, which allows a sign, a base prefix and underscores. */
export function parseInteger(text: string): bigint | undefined {
  const pattern = /^([+-]?)(0x(?:_?[\da-f])+|0b(?:_?[01])+|0o?(?:_?[0-7])+|0|[1-9](?:_?\d)*)$/i;
  const [, sign, digits] = (text.length <= LONGEST_NUMBER && pattern.exec(text)) || [];
  if (digits === undefined) return undefined;
  const magnitude = BigInt(digits.replaceAll('_', '').replace(/^0(?=\d)/, '0o'));
  return sign === '-' ? -magnitude : magnitude;
}

export function fitsInt64(value: bigint | undefined): value is bigint {
  return value !== undefined && BigInt.asIntN(64, value) === value;
}

/** Parses a finite float in Go's syntax, decimal or hexadecimal. */
export function parseFloat64(text: string): number | undefined {
  if (text.length > LONGEST_NUMBER) return undefined;
  const plain = text.replace(/^[+-]?0x/i.test(text) ? /(?<=[\da-fx])_(?=[\da-f])/gi : /(?<=\d)_(?=\d)/g, '');
  const [, sign, whole, fraction = '', power] =
    /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?p([+-]?\d+)$/i.exec(plain) ?? [];
  let value = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
  if (power)
    value = (sign === '-' ? -1 : 1) * parseInt(whole + fraction, 16) * 2 ** (Number(power) - 4 * fraction.length);
  return Number.isFinite(value) ? value : undefined;
}

/**
 * A number literal, with its value in each type that can hold it. As with Go's untyped constants, the place of use
 * decides the type.
 */
export interface NumberLiteral {
  readonly asInt?: bigint;
  readonly asFloat?: number;
  /**
   * The literal's value where its use asks for no type, as in `{{ 1 }}`. It is undefined for an integer that overflows
   * an int.
   */
  readonly natural?: bigint | number | Complex;
}

export function parseNumber(text: string, budget: Budget): NumberLiteral {
  if (text.startsWith("'")) return parseCharacter(text, budget);
  if (text.endsWith('i')) return parseComplex(text);
  const integer = parseInteger(text);
  const looksFloat = /[.eEpP]/.test(text) && !/^0x[^p]*$/i.test(text);
  if (fitsInt64(integer)) {
    return { asInt: integer, asFloat: Number(integer), natural: looksFloat ? Number(integer) : integer };
  }
  if (integer !== undefined && /^\d/.test(text) && integer < 2n ** 64n) return { asFloat: Number(integer) };
  const float = looksFloat ? parseFloat64(text) : undefined;
  return float === undefined
    ? fail(`expected a number such as 12, 0x1f or 1.5e3, found ${text}`)
    : { ...realParts(float), natural: float };
}

function realParts(float: number): NumberLiteral {
  return { asFloat: float, asInt: Number.isInteger(float) && fitsInt64(BigInt(float)) ? BigInt(float) : undefined };
}

function parseCharacter(text: string, budget: Budget): NumberLiteral {
  const bytes = unquote(text);
  const escapes = text.match(/\\[^]/g)?.length ?? 0;
  if (runes(bytes, budget).length !== 1 || escapes > 1)
    fail(`expected one character between single quotes, found ${text}; a string takes double quotes`);
  const code = bytes.length === 1 ? bytes.charCodeAt(0) : codeOf(bytes);
  return { asInt: BigInt(code), asFloat: code, natural: BigInt(code) };
}

function parseComplex(text: string): NumberLiteral {
  const parts = text.slice(0, -1).split(/(?<=[^eEpP])(?=[+-])/);
  const [imaginary = 0, real = 0] = parts
    .reverse()
    .map((part) => parseFloat64(part) ?? fail(`expected a number such as 12, 0x1f or 1.5e3, found ${text}`));
  return { ...(imaginary === 0 ? realParts(real) : {}), natural: new Complex(real, imaginary) };
}
