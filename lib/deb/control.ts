// Debian's control files: paragraphs of `Name: value` fields.

/** A fault in a repository or a package. */
export class DebError extends Error {}

export function fail(message: string): never {
  throw new DebError(message);
}

/** Parses one paragraph into a map from lower-case field names to values. A value keeps its continuation lines. */
export function parseParagraph(text: string): Map<string, string> {
  const fields = new Map<string, string>();
  let name = '';
  for (const line of text.split('\n')) {
    if (/^[ \t]/.test(line)) fields.set(name, `${fields.get(name) ?? ''}\n${line.trimEnd()}`);
    else if (line.includes(':'))
      fields.set((name = line.slice(0, line.indexOf(':')).toLowerCase()), line.slice(name.length + 1).trim());
  }
  return fields;
}

/** Writes the fields that have a value. */
export function formatParagraph(fields: Readonly<Record<string, string | number | undefined>>): string {
  return Object.entries(fields)
    .map(([name, value]) =>
      value === undefined || value === '' ? '' : `${name}:${String(value).startsWith('\n') ? '' : ' '}${value}\n`,
    )
    .join('');
}
