// Go's strings are bytes: `len`, `substr` and `trunc` count them, and a string may be invalid UTF-8.
// So a string inside a template has one character per byte, and a type that keeps it apart from text.

declare const unit: unique symbol;

/** The string methods that return Bytes when they are called on Bytes. */
interface ByteMethods {
  charAt(index: number): Bytes;
  slice(start?: number, end?: number): Bytes;
  repeat(count: number): Bytes;
  trim(): Bytes;
  split(separator: string | RegExp, limit?: number): Bytes[];
  replace(pattern: string | RegExp, replacement: string | ((found: Bytes, ...groups: never[]) => string)): Bytes;
  replaceAll(pattern: string | RegExp, replacement: string): Bytes;
}

/** A string whose characters are the numbers 0 to 255. */
export type Bytes = ByteMethods & string & { readonly [unit]: 'byte' };

/** A string of Unicode characters. Any string except Bytes has this type. */
export type Text = string & { readonly [unit]?: 'character' };

/** Casts a string that was built from Bytes and ASCII, without converting it. Use `toBytes` for Unicode text. */
export const asBytes = (joined: string): Bytes => joined as Bytes;

export const NO_BYTES = asBytes('');

const NOT_ASCII = /[^\x00-\x7f]/;
const TAIL = '[\\x80-\\xbf]';
export const MULTI_BYTE_RUNE =
  `[\\xc2-\\xdf]${TAIL}|(?:\\xe0[\\xa0-\\xbf]|\\xed[\\x80-\\x9f]|[\\xe1-\\xec\\xee\\xef]${TAIL})${TAIL}|` +
  `(?:\\xf0[\\x90-\\xbf]|[\\xf1-\\xf3]${TAIL}|\\xf4[\\x80-\\x8f])${TAIL}{2}`;
const RUNE = new RegExp(`${MULTI_BYTE_RUNE}|[^]`, 'g');

export function toBytes(text: Text): Bytes {
  return asBytes(NOT_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text);
}

/** Decodes bytes as UTF-8. Each invalid byte becomes U+FFFD, as in Go. */
export function toText(bytes: Bytes): Text {
  if (!NOT_ASCII.test(bytes)) return bytes as string;
  const text = Buffer.from(bytes, 'latin1').toString();
  if (!text.includes('\ufffd')) return text;
  const repaired = bytes.replace(RUNE, (rune) => (isInvalidRune(rune) ? '\xef\xbf\xbd' : rune));
  return Buffer.from(repaired, 'latin1').toString();
}

/** Splits bytes into UTF-8 characters, which Go calls runes. Each invalid byte is a rune of its own. */
export function runes(bytes: Bytes, budget: { spend(amount: number): void }): Bytes[] {
  budget.spend(bytes.length);
  return NOT_ASCII.test(bytes) ? ((bytes.match(RUNE) ?? []) as Bytes[]) : bytes.split('');
}

export function* multiByteRunes(bytes: Bytes): Generator<{ index: number; length: number }> {
  for (const { index, 0: rune } of bytes.matchAll(new RegExp(MULTI_BYTE_RUNE, 'g')))
    yield { index, length: rune.length };
}

export function isInvalidRune(rune: Bytes): boolean {
  return rune.length === 1 && rune >= '\x80';
}

export function runeOf(code: number): Bytes {
  const valid = code >= 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
  return toBytes(String.fromCodePoint(valid ? code : 0xfffd));
}

export function codeOf(rune: Bytes): number {
  return toText(rune).codePointAt(0) ?? 0;
}

export function isPrintable(rune: Bytes): boolean {
  return !isInvalidRune(rune) && /^[\p{L}\p{M}\p{N}\p{P}\p{S} ]$/u.test(toText(rune));
}

export function hex(code: number, digits: number): string {
  return code.toString(16).padStart(digits, '0');
}

/** Applies a function on Unicode text to bytes. */
export function onText(bytes: Bytes, change: (text: Text) => Text): Bytes {
  return toBytes(change(toText(bytes)));
}
