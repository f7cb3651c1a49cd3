// Go's strings are bytes: `len`, `substr` and `trunc` count them, and a string may be invalid UTF-8.
// So every string inside a template has one character per byte.

import { spend } from './budget';

const NOT_ASCII = /[^\x00-\x7f]/;
const TAIL = '[\\x80-\\xbf]';
export const MULTI_BYTE_RUNE =
  `[\\xc2-\\xdf]${TAIL}|(?:\\xe0[\\xa0-\\xbf]|\\xed[\\x80-\\x9f]|[\\xe1-\\xec\\xee\\xef]${TAIL})${TAIL}|` +
  `(?:\\xf0[\\x90-\\xbf]|[\\xf1-\\xf3]${TAIL}|\\xf4[\\x80-\\x8f])${TAIL}{2}`;
const RUNE = new RegExp(`${MULTI_BYTE_RUNE}|[^]`, 'g');

export function toBytes(text: string): string {
  return NOT_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text;
}

/** Each invalid byte becomes U+FFFD, as in Go. */
export function toText(bytes: string): string {
  if (!NOT_ASCII.test(bytes)) return bytes;
  const text = Buffer.from(bytes, 'latin1').toString();
  if (!text.includes('\ufffd')) return text;
  const repaired = bytes.replace(RUNE, (rune) => (isInvalidRune(rune) ? '\xef\xbf\xbd' : rune));
  return Buffer.from(repaired, 'latin1').toString();
}

/** The bytes of each character. An invalid byte stands alone. */
export function runes(bytes: string): string[] {
  spend(bytes.length);
  return NOT_ASCII.test(bytes) ? (bytes.match(RUNE) ?? []) : bytes.split('');
}

export function* multiByteRunes(bytes: string): Generator<{ index: number; length: number }> {
  for (const { index, 0: rune } of bytes.matchAll(new RegExp(MULTI_BYTE_RUNE, 'g')))
    yield { index, length: rune.length };
}

export function isInvalidRune(rune: string): boolean {
  return rune.length === 1 && rune >= '\x80';
}

export function runeOf(code: number): string {
  const valid = code >= 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
  return toBytes(String.fromCodePoint(valid ? code : 0xfffd));
}

export function codeOf(rune: string): number {
  return toText(rune).codePointAt(0) ?? 0;
}

export function isPrintable(rune: string): boolean {
  return !isInvalidRune(rune) && /^[\p{L}\p{M}\p{N}\p{P}\p{S} ]$/u.test(toText(rune));
}

export function hex(code: number, digits: number): string {
  return code.toString(16).padStart(digits, '0');
}

/** Applies a function on Unicode text to bytes. */
export function onText(bytes: string, change: (text: string) => string): string {
  return toBytes(change(toText(bytes)));
}
