import type { Budget } from '../budget';
import { asBytes, type Bytes, NO_BYTES, runes, toText } from '../bytes';
import { fixed, type Functions, variadic } from '../call';
import { fail } from '../error';
import { quote } from '../format/literals';
import { show, stringOf } from '../format/show';
import { type Callable, Dict, isNil, List, stringList, type Value } from '../values';

export function stringsOf(value: Value, budget: Budget): Bytes[] {
  return (value instanceof List ? value.items : [value])
    .filter((item) => !isNil(item))
    .map((item) => stringOf(item, budget));
}

function trimRunes(text: Bytes, trimmed: (rune: Bytes) => boolean, budget: Budget): Bytes {
  const all = runes(text, budget);
  const first = all.findIndex((rune) => !trimmed(rune));
  return asBytes(first < 0 ? '' : all.slice(first, all.findLastIndex((rune) => !trimmed(rune)) + 1).join(''));
}

/**
 * Splits text into at most `limit` parts; a negative limit means no limit. An empty separator splits the text into
 * characters.
 */
function split(text: Bytes, separator: Bytes, budget: Budget, limit = -1): Bytes[] {
  const parts = separator ? text.split(separator) : runes(text, budget);
  budget.spend(parts.length / 2);
  if (limit === 0) return [];
  return limit < 0 || parts.length <= limit
    ? parts
    : [...parts.slice(0, limit - 1), asBytes(parts.slice(limit - 1).join(separator))];
}

function numbered(parts: readonly Bytes[]): Dict {
  return new Dict(new Map(parts.map((part, index) => [asBytes(`_${index}`), part])), 'string');
}

function repeat(count: number, text: Bytes, budget: Budget): Bytes {
  if (count < 0) fail(`expected a count of 0 or more, found ${count}`);
  budget.spendOnBytes(count * text.length);
  return text && text.repeat(count);
}

function replace(old: Bytes, replacement: Bytes, text: Bytes, budget: Budget): Bytes {
  return budget.join(old ? text.split(old) : [NO_BYTES, ...runes(text, budget), NO_BYTES], replacement);
}

function indent(spaces: number, text: Bytes, budget: Budget): Bytes {
  const margin = repeat(spaces, asBytes(' '), budget);
  return asBytes(margin + replace(asBytes('\n'), asBytes(`\n${margin}`), text, budget));
}

function substring(start: number, end: number, text: Bytes): Bytes {
  const [from, to] = start < 0 ? [0, end] : [start, end < 0 ? text.length : Math.min(end, text.length)];
  return from <= to && to <= text.length
    ? text.slice(from, to)
    : fail(`substr: expected a start and an end in order within ${text.length} bytes, found ${from} and ${to}`);
}

const DOTS = '...';

/** Cuts a text to at most `width` bytes around `offset`, with dots for the parts that are left out. */
function abbreviate(text: Bytes, offset: number, width: number): Bytes {
  const hasRoom = width > DOTS.length * (offset > 0 ? 2 : 1);
  if (!hasRoom || text.length <= width) return text;
  const hidden = Math.min(offset, text.length - (width - DOTS.length));
  // The start of the text is replaced with dots only if that saves more than one byte.
  const shown = hidden > DOTS.length + 1 ? DOTS + text.slice(hidden) : text;
  return asBytes(shown.length <= width ? shown : shown.slice(0, width - DOTS.length) + DOTS);
}

/**
 * Wraps text at `width` bytes. Each line takes as many whole words as fit, and drops the spaces before them and one
 * space after them. `longWords` says whether a word that is longer than a line is cut or kept whole. The last line
 * keeps as many of its leading spaces as fit.
 */
function wrap(text: Bytes, width: number, newline: Bytes, longWords: 'cut' | 'keep', budget: Budget): Bytes {
  const room = Math.min(Math.max(width, 1), text.length + 1);
  const longWord = longWords === 'cut' ? `([^]{0,${room}})` : '([^ ]*) ?';
  const lines: Bytes[] = [];
  for (const { 0: all, 1: margin = '', 2: words, 3: word = '', index } of text.matchAll(
    new RegExp(`( *)(?:([^]{1,${room}}) |${longWord})`, 'g'),
  )) {
    const restFits = text.length - index - margin.length <= room;
    lines.push(asBytes(restFits ? text.slice(Math.max(index, text.length - room)) : (words ?? word)));
    if (restFits || (index + all.length === text.length && !all.endsWith(' '))) break;
  }
  return budget.join(lines, newline);
}

function spaced(format: (value: Value, budget: Budget) => Bytes): Callable {
  return variadic([], 'any', (values, budget) =>
    budget.join(
      values.filter((value) => !isNil(value)).map((value) => format(value, budget)),
      ' ',
    ),
  );
}

const trimAll = fixed(['string', 'string'], (cutset, text, budget) => {
  const trimmed = new Set(runes(cutset, budget));
  return trimRunes(text, (rune) => trimmed.has(rune), budget);
});

export const stringFunctions: Functions = {
  hello: fixed([], () => asBytes('Hello!')),
  trim: fixed(['string'], (text, budget) => trimRunes(text, (rune) => /\p{White_Space}/u.test(toText(rune)), budget)),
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
  wrap: fixed(['int', 'string'], (width, text, budget) => wrap(text, width, asBytes('\n'), 'keep', budget)),
  wrapWith: fixed(['int', 'string', 'string'], (width, newline, text, budget) =>
    wrap(text, width, newline || asBytes('\n'), 'cut', budget),
  ),
  indent: fixed(['int', 'string'], indent),
  nindent: fixed(['int', 'string'], (spaces, text, budget) => asBytes(`\n${indent(spaces, text, budget)}`)),
  plural: fixed(['string', 'string', 'int'], (one, many, count) => (count === 1 ? one : many)),
  quote: spaced((value, budget) => quote(stringOf(value, budget), budget)),
  squote: spaced((value, budget) => asBytes(`'${show(value, budget)}'`)),
  cat: spaced(show),
  toString: fixed(['any'], stringOf),
  toStrings: fixed(['any'], (value, budget) => stringList(stringsOf(value, budget))),
  join: fixed(['string', 'any'], (separator, value, budget) => budget.join(stringsOf(value, budget), separator)),
  split: fixed(['string', 'string'], (separator, text, budget) => numbered(split(text, separator, budget))),
  splitn: fixed(['string', 'int', 'string'], (separator, limit, text, budget) =>
    numbered(split(text, separator, budget, limit)),
  ),
  splitList: fixed(['string', 'string'], (separator, text, budget) => stringList(split(text, separator, budget))),
};
