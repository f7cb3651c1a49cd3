import type { Budget } from '../budget';
import type { RE2JS } from 're2js';
import { type Bytes, NO_BYTES, toBytes, toText } from '../bytes';
import { fixed, type Functions, withMustForms } from '../call';
import { fail, ValueError } from '../error';
import { List, stringList } from '../values';

/** The library is loaded on first use, because most builds have no regular expression. */
const loadRe2 = (): typeof import('re2js') => require('re2js') as typeof import('re2js');

const STEPS_PER_PATTERN_BYTE = 100;

function compile(pattern: Bytes, budget: Budget): RE2JS {
  return budget.once(pattern, () => {
    budget.spend(pattern.length * STEPS_PER_PATTERN_BYTE);
    try {
      return loadRe2().RE2JS.compile(toText(pattern));
    } catch (error) {
      return fail(toBytes((error as Error).message));
    }
  });
}

interface Match {
  readonly start: number;
  readonly end: number;
  /** The whole match, and then each capture group. A group that did not take part in the match is empty. */
  readonly groups: readonly string[];
}

/** Yields every match that the library finds, from left to right. */
function* search(regex: RE2JS, text: string, budget: Budget): Generator<Match> {
  budget.spend((text.length * regex.programSize()) / 16);
  for (const matcher = regex.matcher(text); matcher.find();) {
    // A search may read to the end of the text, however near its match is.
    budget.spend(4 + regex.groupCount() / 4 + (text.length - matcher.start()) / 32);
    const groups = Array.from({ length: regex.groupCount() + 1 }, (_, group) => matcher.group(group) ?? '');
    yield { start: matcher.start(), end: matcher.end(), groups };
  }
}

/** Returns the first `most` matches that pass `isWanted`, or all such matches if `most` is negative. */
function matchesIn(
  regex: RE2JS,
  text: string,
  budget: Budget,
  most = -1,
  isWanted: (match: Match) => boolean = () => true,
): Match[] {
  const kept: Match[] = [];
  for (const match of most === 0 ? [] : search(regex, text, budget)) {
    // An empty match right after the previous match is ignored, as in Go. For example, `a*` matches "aa" in "aab", and
    // then also the empty string before the b.
    const addsNothing = match.end === kept.at(-1)?.end;
    if (!addsNothing && isWanted(match) && kept.push(match) === most) break;
  }
  return kept;
}

/** The text before, between and after the matches. */
function gapsAround(matches: readonly Match[], text: string): string[] {
  const starts = [0, ...matches.map(({ end }) => end)];
  return starts.map((start, index) => text.slice(start, matches[index]?.start));
}

/**
 * Expands the group references in a replacement, such as `$1` and `${name}`. `$1x` refers to the group named `1x`, and
 * an unknown group expands to nothing.
 */
function expand(template: string, { groups }: Match, regex: RE2JS, budget: Budget): string {
  return template.replace(/\$(?:\$|([\p{L}\p{Nd}_]+)|\{([\p{L}\p{Nd}_]+)\})/gu, (_, bare?: string, braced?: string) => {
    const name = bare ?? braced;
    if (name === undefined) return '$';
    const named = regex.namedGroups();
    const group = /^(0|[1-9]\d*)$/.test(name) ? Number(name) : Object.hasOwn(named, name) ? named[name] : undefined;
    const text = groups[group ?? -1] ?? '';
    budget.spendOnBytes(text.length + 32);
    return text;
  });
}

function replaceAll(
  pattern: Bytes,
  bytes: Bytes,
  replacement: (match: Match, regex: RE2JS) => string,
  budget: Budget,
): Bytes {
  const [regex, text] = [compile(pattern, budget), toText(bytes)];
  const matches = matchesIn(regex, text, budget);
  const replacements = matches.map((match) => replacement(match, regex));
  const parts = gapsAround(matches, text).flatMap((gap, index) => [gap, replacements[index] ?? '']);
  return budget.join(parts.map(toBytes), '');
}

/** Go's ReplaceAllString. */
export function replaceMatches(pattern: Bytes, bytes: Bytes, template: Bytes, budget: Budget): Bytes {
  return replaceAll(pattern, bytes, (match, regex) => expand(toText(template), match, regex, budget), budget);
}

function findAll(pattern: Bytes, bytes: Bytes, most: number, budget: Budget): Bytes[] {
  return matchesIn(compile(pattern, budget), toText(bytes), budget, most).map(({ groups: [whole = ''] }) =>
    toBytes(whole),
  );
}

/** Splits text at the matches of a pattern. An empty match at either end of the text is not a separator. */
function split(pattern: Bytes, bytes: Bytes, mostParts: number, budget: Budget): List {
  const [regex, text] = [compile(pattern, budget), toText(bytes)];
  if (mostParts === 0 || pattern + text === '') return stringList([], mostParts === 0);
  const separators = matchesIn(regex, text, budget, mostParts - 1, ({ start, end }) => end > 0 && start < text.length);
  return stringList(gapsAround(separators, text).map(toBytes));
}

const isMatch = (pattern: Bytes, bytes: Bytes, budget: Budget): boolean =>
  findAll(pattern, bytes, 1, budget).length > 0;

export const regexFunctions: Functions = {
  mustRegexMatch: fixed(['string', 'string'], isMatch),
  regexMatch: fixed(['string', 'string'], (pattern, bytes, budget) => {
    try {
      return isMatch(pattern, bytes, budget);
    } catch (error) {
      if (error instanceof ValueError) return false;
      throw error;
    }
  }),
  regexQuoteMeta: fixed(['string'], (text) => text.replace(/[\\.+*?()|[\]{}^$]/g, '\\$&')),
  ...withMustForms({
    regexFind: fixed(
      ['string', 'string'],
      (pattern, bytes, budget) => findAll(pattern, bytes, 1, budget)[0] ?? NO_BYTES,
    ),
    regexFindAll: fixed(['string', 'string', 'int'], (pattern, bytes, limit, budget) =>
      stringList(findAll(pattern, bytes, limit, budget), true),
    ),
    regexReplaceAll: fixed(['string', 'string', 'string'], replaceMatches),
    regexReplaceAllLiteral: fixed(['string', 'string', 'string'], (pattern, bytes, literal, budget) =>
      replaceAll(pattern, bytes, () => toText(literal), budget),
    ),
    regexSplit: fixed(['string', 'string', 'int'], split),
  }),
};
