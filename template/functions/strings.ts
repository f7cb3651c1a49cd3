import { joinWithinBudget, spend, spendOnBytes } from '../budget';
import { runes, toText } from '../bytes';
import { fixed, type Functions, variadic } from '../call';
import { fail } from '../error';
import { quote } from '../format/literals';
import { show, stringOf } from '../format/show';
import { type Callable, Dict, isNil, List, stringList, type Value } from '../values';

export function stringsOf(value: Value): string[] {
  return (value instanceof List ? value.items : [value]).filter((item) => !isNil(item)).map(stringOf);
}

function trimRunes(text: string, trimmed: (rune: string) => boolean): string {
  const all = runes(text);
  const first = all.findIndex((rune) => !trimmed(rune));
  return first < 0 ? '' : all.slice(first, all.findLastIndex((rune) => !trimmed(rune)) + 1).join('');
}

/** An empty separator splits into characters. A negative limit is none. */
function split(text: string, separator: string, limit = -1): string[] {
  const parts = separator ? text.split(separator) : runes(text);
  spend(parts.length / 2);
  if (limit === 0) return [];
  return limit < 0 || parts.length <= limit
    ? parts
    : [...parts.slice(0, limit - 1), parts.slice(limit - 1).join(separator)];
}

function numbered(parts: readonly string[]): Dict {
  return new Dict(new Map(parts.map((part, index) => [`_${index}`, part])), 'string');
}

function repeat(count: number, text: string): string {
  if (count < 0) fail(`expected a count of 0 or more, found ${count}`);
  spendOnBytes(count * text.length);
  return text && text.repeat(count);
}

function replace(old: string, replacement: string, text: string): string {
  return joinWithinBudget(old ? text.split(old) : ['', ...runes(text), ''], replacement);
}

function indent(spaces: number, text: string): string {
  const margin = repeat(spaces, ' ');
  return margin + replace('\n', `\n${margin}`, text);
}

function substring(start: number, end: number, text: string): string {
  const [from, to] = start < 0 ? [0, end] : [start, end < 0 ? text.length : Math.min(end, text.length)];
  return from <= to && to <= text.length
    ? text.slice(from, to)
    : fail(`substr: expected a start and an end in order within ${text.length} bytes, found ${from} and ${to}`);
}

const DOTS = '...';

/** At most `width` bytes that show `offset`, with dots for what is left out at either end. */
function abbreviate(text: string, offset: number, width: number): string {
  const hasRoom = width > DOTS.length * (offset > 0 ? 2 : 1);
  if (!hasRoom || text.length <= width) return text;
  const hidden = Math.min(offset, text.length - (width - DOTS.length));
  // Dots at the start must save more than one byte.
  const shown = hidden > DOTS.length + 1 ? DOTS + text.slice(hidden) : text;
  return shown.length <= width ? shown : shown.slice(0, width - DOTS.length) + DOTS;
}

/**
 * A line is as many whole words as fit, without the spaces before them and the one space after. A word that is
 * longer than a line is cut or kept whole. The last line keeps as many of its leading spaces as fit.
 */
function wrap(text: string, width: number, newline: string, longWords: 'cut' | 'keep'): string {
  const room = Math.min(Math.max(width, 1), text.length + 1);
  const longWord = longWords === 'cut' ? `([^]{0,${room}})` : '([^ ]*) ?';
  const lines: string[] = [];
  for (const { 0: all, 1: margin = '', 2: words, 3: word = '', index } of text.matchAll(
    new RegExp(`( *)(?:([^]{1,${room}}) |${longWord})`, 'g'),
  )) {
    const restFits = text.length - index - margin.length <= room;
    lines.push(restFits ? text.slice(Math.max(index, text.length - room)) : (words ?? word));
    if (restFits || (index + all.length === text.length && !all.endsWith(' '))) break;
  }
  return joinWithinBudget(lines, newline);
}

function spaced(format: (value: Value) => string): Callable {
  return variadic([], 'any', (values) => joinWithinBudget(values.filter((value) => !isNil(value)).map(format), ' '));
}

const trimAll = fixed(['string', 'string'], (cutset, text) => {
  const trimmed = new Set(runes(cutset));
  return trimRunes(text, (rune) => trimmed.has(rune));
});

export const stringFunctions: Functions = {
  hello: fixed([], () => 'Hello!'),
  trim: fixed(['string'], (text) => trimRunes(text, (rune) => /\p{White_Space}/u.test(toText(rune)))),
  trimAll,
  trimall: trimAll,
  trimPrefix: fixed(['string', 'string'], (prefix, text) =>
    text.startsWith(prefix) ? text.slice(prefix.length) : text,
  ),
  trimSuffix: fixed(['string', 'string'], (suffix, text) =>
    text.endsWith(suffix) ? text.slice(0, text.length - suffix.length) : text,
  ),
  contains: fixed(['string', 'string'], (part, text) => text.includes(part)),
  hasPrefix: fixed(['string', 'string'], (prefix, text) => text.startsWith(prefix)),
  hasSuffix: fixed(['string', 'string'], (suffix, text) => text.endsWith(suffix)),
  replace: fixed(['string', 'string', 'string'], replace),
  repeat: fixed(['int', 'string'], repeat),
  substr: fixed(['int', 'int', 'string'], substring),
  trunc: fixed(['int', 'string'], (count, text) => (count < 0 ? text.slice(count) : text.slice(0, count))),
  abbrev: fixed(['int', 'string'], (width, text) => abbreviate(text, 0, width)),
  abbrevboth: fixed(['int', 'int', 'string'], (offset, width, text) => abbreviate(text, offset, width)),
  wrap: fixed(['int', 'string'], (width, text) => wrap(text, width, '\n', 'keep')),
  wrapWith: fixed(['int', 'string', 'string'], (width, newline, text) => wrap(text, width, newline || '\n', 'cut')),
  indent: fixed(['int', 'string'], indent),
  nindent: fixed(['int', 'string'], (spaces, text) => `\n${indent(spaces, text)}`),
  plural: fixed(['string', 'string', 'int'], (one, many, count) => (count === 1 ? one : many)),
  quote: spaced((value) => quote(stringOf(value))),
  squote: spaced((value) => `'${show(value)}'`),
  cat: spaced(show),
  toString: fixed(['any'], stringOf),
  toStrings: fixed(['any'], (value) => stringList(stringsOf(value))),
  join: fixed(['string', 'any'], (separator, value) => joinWithinBudget(stringsOf(value), separator)),
  split: fixed(['string', 'string'], (separator, text) => numbered(split(text, separator))),
  splitn: fixed(['string', 'int', 'string'], (separator, limit, text) => numbered(split(text, separator, limit))),
  splitList: fixed(['string', 'string'], (separator, text) => stringList(split(text, separator))),
};
