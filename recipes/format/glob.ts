// Matches POSIX shell patterns, extended with `**` and `{a,b}`. No glob library is used, because they treat more
// characters as special.

const MOST_ALTERNATIVES = 10_000;
/** An escaped character, a bracket expression, or any one character. */
const TOKEN = /\\[^]|\[[!^]?\]?(?:\[:[a-z]+:\]|\[([.=])[^]\1\]|\\[^]|[^\]/\\])*(?<!\[[!^]?)\]|[^]/gu;
const CLASSES = new Map(
  Object.entries({
    alpha: '\\p{L}',
    digit: '0-9',
    alnum: '\\p{L}0-9',
    upper: '\\p{Lu}',
    lower: '\\p{Ll}',
    xdigit: '0-9a-fA-F',
    space: '\\s',
    blank: ' \\t',
    punct: '!-\\/:-@\\[-`\\{-~',
    cntrl: '\\p{Cc}',
    graph: '!-~\\u{a1}-\\u{10ffff}',
    print: ' -~\\u{a0}-\\u{10ffff}',
  }),
);

/** One part of a pattern: a wildcard that matches any run of items, or a test for a single item. */
type Part<Item> = 'any' | ((item: Item) => boolean);

/**
 * Whether the parts match the whole list of items. A mismatch backtracks only to the last wildcard, so no pattern takes
 * exponential time.
 */
function matchesAll<Item>(parts: readonly Part<Item>[], items: readonly Item[]): boolean {
  let [part, item] = [0, 0];
  let retry: { part: number; item: number } | undefined;
  while (item < items.length) {
    const test = parts[part];
    if (test === 'any') retry = { part: ++part, item };
    else if (test?.(items[item] as Item)) [part, item] = [part + 1, item + 1];
    else if (retry) [part, item] = [retry.part, ++retry.item];
    else return false;
  }
  return parts.slice(part).every((rest) => rest === 'any');
}

/**
 * Finds the first `{a,b}` group to close, and returns the indexes of its braces and commas. Braces without a comma of
 * their own are literal characters.
 */
function firstChoice(tokens: readonly string[]): number[] | undefined {
  const open: number[][] = [];
  for (const [index, token] of tokens.entries()) {
    if (token === '{') open.push([index]);
    if (token === ',') open.at(-1)?.push(index);
    const marks = token === '}' ? open.pop() : undefined;
    if (marks && marks.length > 1) return [...marks, index];
  }
  return undefined;
}

function expandBraces(pattern: string): string[][] {
  const done: string[][] = [];
  const pending: string[][] = [pattern.match(TOKEN) ?? []];
  for (let tokens = pending.pop(); tokens; tokens = pending.pop()) {
    const marks = firstChoice(tokens);
    if (!marks) done.push(tokens);
    const [before, after] = [tokens.slice(0, marks?.[0]), tokens.slice((marks?.at(-1) ?? 0) + 1)];
    for (const [index, end] of (marks ?? []).slice(1).entries())
      pending.push([...before, ...tokens.slice((marks?.[index] ?? 0) + 1, end), ...after]);
    if (done.length + pending.length > MOST_ALTERNATIVES)
      throw new Error(`the braces of ${JSON.stringify(pattern)} give more than ${MOST_ALTERNATIVES} patterns`);
  }
  return done;
}

function bracketTest(token: string): (character: string) => boolean {
  const isNegated = /^\[[!^]/.test(token);
  const single = String.raw`\[\.[^]\.\]|\[=[^]=\]|\\[^]|[^]`;
  const members = token
    .slice(isNegated ? 2 : 1, -1)
    .matchAll(new RegExp(String.raw`\[:([a-z]+):\]|(${single})(?:-(${single}))?`, 'gu'));
  const codeOf = (written: string): number => written.replace(/^\\|^\[[.=](?=[^][.=]\]$)/u, '').codePointAt(0) ?? 0;
  const source = Array.from(members, ([, name, first = '', last = first]) => {
    if (name === undefined)
      return codeOf(first) > codeOf(last) ? '' : `\\u{${codeOf(first).toString(16)}}-\\u{${codeOf(last).toString(16)}}`;
    const known = CLASSES.get(name);
    if (known) return known;
    throw new Error(`${token} names no class of characters; there are ${[...CLASSES.keys()].join(', ')}`);
  });
  const pattern = new RegExp(`[${isNegated ? '^' : ''}${source.join('')}]`, 'u');
  return (character) => pattern.test(character);
}

function nameTest(tokens: readonly string[]): (name: string) => boolean {
  const parts = tokens.map((token): Part<string> => {
    if (token === '*') return 'any';
    if (token === '?') return () => true;
    if (token.length > 1 && token.startsWith('[')) return bracketTest(token);
    const literal = token.replace(/^\\(?=[^])/, '');
    return (character) => character === literal;
  });
  return (name) => matchesAll(parts, [...name]);
}

function segmentsOf(tokens: readonly string[]): string[][] {
  const segments: string[][] = [[]];
  for (const token of tokens) {
    if (token === '/' || token === '\\/') segments.push([]);
    else segments.at(-1)?.push(token);
  }
  return segments.filter((segment) => !['', '.'].includes(segment.join('')));
}

/**
 * Makes a matcher for paths that are relative to the root. By default, a pattern that matches a directory also matches
 * everything in it.
 */
export function pathMatcher(
  pattern: string,
  takes: 'folders too' | 'files alone' = 'folders too',
): (path: string) => boolean {
  const alternatives = expandBraces(pattern).map((tokens): Part<string>[] => [
    ...segmentsOf(tokens).map((segment) => (segment.join('') === '**' ? 'any' : nameTest(segment))),
    ...(takes === 'folders too' ? ['any' as const] : []),
  ]);
  return (path) => alternatives.some((parts) => matchesAll(parts, path.split('/')));
}

/** Makes a matcher for the paths that match any of the patterns. */
export function anyPathMatcher(patterns: readonly string[]): (path: string) => boolean {
  const matchers = patterns.map((pattern) => pathMatcher(pattern));
  return (path) => matchers.some((matches) => matches(path));
}

/** Makes a matcher for names such as so:libz.so.1. A pattern may leave out the name's prefix, such as `so:`. */
export function nameMatcher(patterns: readonly string[]): (name: string) => boolean {
  const tests = patterns.flatMap(expandBraces).map(nameTest);
  return (name) => tests.some((test) => test(name) || test(name.slice(name.indexOf(':') + 1)));
}
