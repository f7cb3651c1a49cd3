// Describes a difference between two builds, and guesses its cause.

export const CAUSES = {
  date: 'a date or a time. Set sourceDateEpoch in the Pkgfile, and make the tool use SOURCE_DATE_EPOCH',
  path: 'a path that changes between builds. Work in a fixed folder, or pass -ffile-prefix-map or -trimpath',
  order: 'an order. Sort the list, as with LC_ALL=C sort or tar --sort=name',
} as const;

export type Cause = keyof typeof CAUSES;

export interface Difference {
  readonly details: readonly string[];
  readonly cause?: Cause;
}

const MOST_LINES = 3;
const LINE_WIDTH = 120;

const DATE =
  /\d\d:\d\d:\d\d(\.\d+)?|\d{4}-\d\d-\d\d|(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]* +\d{1,2}\b|(?<![\da-z])(20\d{6}([T_.-]?\d{4,6}Z?)?|[12]\d{9}(\.\d+|\d{3}|\d{6}|\d{9})?)(?![\da-z])/g;
const PATH = /(?<![\w+])(\/[\w.+@-]+){2,}/g;

export const printable = (text: string): string =>
  text.replace(/[\p{Cc}\ufffd]/gu, (character) => (character === '\t' ? ' ' : '?'));
export const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

export function changedFacts(
  first: Readonly<Record<string, string>>,
  second: Readonly<Record<string, string>>,
): string[] {
  return Object.keys(first)
    .filter((fact) => first[fact] !== second[fact])
    .map((fact) => `the ${fact} was ${first[fact]}, and is ${second[fact]}`);
}

/** Returns the members of `lines` that `others` lacks, or has fewer times. */
function surplus(lines: readonly string[], others: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const line of others) counts.set(line, (counts.get(line) ?? 0) + 1);
  return lines.filter((line) => {
    const left = counts.get(line) ?? 0;
    counts.set(line, left - 1);
    return left <= 0;
  });
}

const sortedWords = (lines: readonly string[]): string => (lines.join(' ').match(/[\w./+-]+/g) ?? []).sort().join(' ');

function causeOf(removed: readonly string[], added: readonly string[]): Cause | undefined {
  if (sortedWords(removed) === sortedWords(added)) return 'order';
  const differsIn = (pattern: RegExp): boolean => {
    const [before = '', after = ''] = [removed, added].map((lines) =>
      lines.join('\n').match(pattern)?.sort().join('\n'),
    );
    return before !== '' && after !== '' && before !== after;
  };
  return differsIn(DATE) ? 'date' : differsIn(PATH) ? 'path' : undefined;
}

/** Cuts a long line down to the part where it starts to differ from its counterpart. */
function excerpt(line: string, other = ''): string {
  let same = 0;
  while (same < line.length && line[same] === other[same]) same++;
  const start = line.length > LINE_WIDTH ? Math.max(0, same - LINE_WIDTH / 2) : 0;
  const end = start + LINE_WIDTH;
  return `${start > 0 ? '…' : ''}${printable(line.slice(start, end))}${end < line.length ? '…' : ''}`;
}

/** Compares two lists of lines, and shows the first lines that differ. It gives undefined if the lists are equal. */
export function compareLines(first: readonly string[], second: readonly string[]): Difference | undefined {
  const start = first.findIndex((line, index) => line !== second[index]);
  if (start < 0 && first.length === second.length) return undefined;
  const [removed, added] = [surplus(first, second), surplus(second, first)];
  const [before, after] =
    removed.length + added.length > 0 ? [removed, added] : [first.slice(start), second.slice(start)];
  const shown = (mark: string, lines: readonly string[], others: readonly string[]): string[] =>
    lines.slice(0, MOST_LINES).map((line, index) => `${mark} ${excerpt(line, others[index])}`);
  return { details: [...shown('-', before, after), ...shown('+', after, before)], cause: causeOf(removed, added) };
}
