import type { Matcher, RE2JS } from 're2js';
import { loadRe2 } from '../../lazy';
import { joinWithinBudget, spend, spendOnBytes } from '../budget';
import { toBytes, toText } from '../bytes';
import { fixed, type Functions, withMustForms } from '../call';
import { fail, ValueError } from '../error';
import { List, stringList } from '../values';

const MOST_CACHED = 100;
const STEPS_PER_PATTERN_BYTE = 100;
const compiled = new Map<string, RE2JS>();

function compile(pattern: string): RE2JS {
  if (compiled.size > MOST_CACHED) compiled.clear();
  const known = compiled.get(pattern);
  if (known) return known;
  spend(pattern.length * STEPS_PER_PATTERN_BYTE);
  try {
    return compiled.set(pattern, loadRe2().RE2JS.compile(toText(pattern))).get(pattern) as RE2JS;
  } catch (error) {
    return fail(toBytes((error as Error).message));
  }
}

/** Go's successive matches: an empty one right after another does not count. */
function* matches(pattern: string, text: string, limit = -1): Generator<Matcher> {
  const regex = compile(pattern);
  const matcher = regex.matcher(text);
  spend((text.length * regex.programSize()) / 16);
  for (
    let [position, previousEnd, count] = [0, -1, 0];
    position <= text.length && count !== limit && matcher.find(position);
  ) {
    // Each search may read to the end, however near its match is.
    spend(4 + (text.length - position) / 32);
    const [start, end] = [matcher.start(), matcher.end()];
    if (end > start || start !== previousEnd) {
      count++;
      yield matcher;
    }
    previousEnd = end;
    position = end > start ? end : end + ((text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1);
  }
}

/** `$1x` is the group named `1x`, and an unknown group is empty. */
function expand(template: string, match: Matcher): string {
  return template.replace(/\$(?:\$|([\p{L}\p{Nd}_]+)|\{([\p{L}\p{Nd}_]+)\})/gu, (_, bare?: string, braced?: string) => {
    const name = bare ?? braced;
    if (name === undefined) return '$';
    const named = match.pattern().namedGroups();
    const group = /^(0|[1-9]\d*)$/.test(name) ? Number(name) : Object.hasOwn(named, name) ? named[name] : undefined;
    const text = (group !== undefined && group <= match.groupCount() && match.group(group)) || '';
    spendOnBytes(text.length + 32);
    return text;
  });
}

function replaceAll(pattern: string, bytes: string, replacement: (match: Matcher) => string): string {
  const text = toText(bytes);
  const parts: string[] = [];
  let done = 0;
  for (const match of matches(pattern, text)) {
    parts.push(text.slice(done, match.start()), replacement(match));
    done = match.end();
  }
  return toBytes(joinWithinBudget([...parts, text.slice(done)], ''));
}

function findAll(pattern: string, bytes: string, limit: number): string[] {
  return Array.from(matches(pattern, toText(bytes), limit), (match) => toBytes(match.group() ?? ''));
}

function split(pattern: string, bytes: string, limit: number): List {
  const text = toText(bytes);
  const parts: string[] = [];
  let [done, lastStart] = [0, pattern && !text ? -1 : 0];
  for (const match of matches(pattern, text, limit)) {
    if (parts.length === limit - 1 || !text) break;
    if (match.end() > 0) parts.push(text.slice(done, match.start()));
    [done, lastStart] = [match.end(), match.start()];
  }
  if (limit !== 0 && lastStart !== text.length) parts.push(text.slice(done));
  return stringList(parts.map(toBytes), limit === 0);
}

const isMatch = (pattern: string, bytes: string): boolean => findAll(pattern, bytes, 1).length > 0;

export const regexFunctions: Functions = {
  mustRegexMatch: fixed(['string', 'string'], isMatch),
  regexMatch: fixed(['string', 'string'], (pattern, bytes) => {
    try {
      return isMatch(pattern, bytes);
    } catch (error) {
      if (error instanceof ValueError) return false;
      throw error;
    }
  }),
  regexQuoteMeta: fixed(['string'], (text) => text.replace(/[\\.+*?()|[\]{}^$]/g, '\\$&')),
  ...withMustForms({
    regexFind: fixed(['string', 'string'], (pattern, bytes) => findAll(pattern, bytes, 1)[0] ?? ''),
    regexFindAll: fixed(['string', 'string', 'int'], (pattern, bytes, limit) =>
      stringList(findAll(pattern, bytes, limit), true),
    ),
    regexReplaceAll: fixed(['string', 'string', 'string'], (pattern, bytes, template) =>
      replaceAll(pattern, bytes, (match) => expand(toText(template), match)),
    ),
    regexReplaceAllLiteral: fixed(['string', 'string', 'string'], (pattern, bytes, literal) =>
      replaceAll(pattern, bytes, () => toText(literal)),
    ),
    regexSplit: fixed(['string', 'string', 'int'], split),
  }),
};
