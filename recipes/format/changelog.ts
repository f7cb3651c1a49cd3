// A package's changelog: a list of entries, which is written in the recipe or in a file beside it.
import { posix } from 'node:path';
import { quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { listOf, optional, record, refined, required, type Shape, text, type ValueOf } from './shape';

const NOON = 'T12:00:00Z';
const DATE = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d:\d\d(?:Z|[+-]\d\d:\d\d))?$/;

/** Reads a date as seconds since 1970. A day without a time stands for its noon, as in rpm. */
const dateShape = refined(text, (written, diagnostics) => {
  const [, day = '', time = NOON] = DATE.exec(written.value) ?? [];
  const seconds = Date.parse(day + time) / 1000;
  // `Date.parse` takes February 30 for a day in March.
  const isReal = seconds > 0 && seconds < 2 ** 32 && new Date(day + NOON).toISOString().startsWith(day);
  const message = `date: expected a date such as 2026-03-19 or 2026-03-19T14:30:00Z, found ${quoted(written.value)}`;
  return isReal ? seconds : diagnostics.error('BadValue', message, written);
});

const versionShape = refined(text, (version, diagnostics) =>
  /^\d[\w.+~-]*$/.test(version.value)
    ? version
    : diagnostics.error(
        'BadValue',
        `expected a version such as 1.2 or 1.2-r1, found ${quoted(version.value)}`,
        version,
      ),
);

const authorShape = refined(text, (author, diagnostics) =>
  /^[^<>\p{Cc}]*[^<>\s] <[^<>\s]+>$/u.test(author.value)
    ? author
    : diagnostics.error('BadValue', `an author is "NAME <ADDRESS>", unlike ${quoted(author.value)}`, author),
);

const linesShape = refined(listOf(text), (lines) => lines.filter(({ value }) => value.trim()));

const entryShape = record('a changelog entry', {
  version: required(versionShape, 'The version that has these changes, with an optional -rRELEASE.'),
  date: required(dateShape, 'The day of the release, or its time in ISO 8601.'),
  author: optional(authorShape, 'Who made the release, as "NAME <ADDRESS>". Default: the maintainer'),
  lines: required(linesShape, 'The changes, one in each entry.'),
});

export const changelogShape = refined(listOf(entryShape), (entries, diagnostics) => {
  for (const [index, { date, lines, given }] of entries.entries()) {
    if (lines.length === 0) diagnostics.error('BadValue', 'lines: name at least one change', given.get('lines'));
    if (date > (entries[index - 1]?.date ?? Infinity))
      diagnostics.error('BadValue', 'this entry is newer than the one above; put the newest first', given.get('date'));
  }
  return entries;
});

export type Changelog = ValueOf<typeof changelogShape>;

const fileShape = refined(text, (path, diagnostics) =>
  /^(\/|\.\.(\/|$))/.test(posix.normalize(path.value))
    ? diagnostics.error('PathLeavesFolder', `${quoted(path.value)} is not inside the package's folder`, path)
    : path,
);

const fileOrEntries: Shape<Changelog | LocatedString> = {
  schema: { anyOf: [fileShape.schema, changelogShape.schema] },
  read: (node, ...rest) => (node.kind === 'scalar' ? fileShape : changelogShape).read(node, ...rest),
};

export const changelogField = optional(
  fileOrEntries,
  "The changes of each release, newest first: a list, or a YAML file with that list in the package's folder.",
);
