// Changes single values of a YAML file. No other byte changes, so comments, layout, line ends and the encoding stay.
import { parse } from 'yaml';
import { type LocatedString, Place, verbatim } from '../../lib/diagnostics/place';
import { decodeText, detectUtf16, inByteOrder } from '../../recipes/load/encoding';
import { parseYaml } from '../../recipes/yaml';
import type { YamlEntry } from '../../recipes/yaml/node';

/** The new content of files that are not written yet, by their paths in the tree. */
export type PendingFiles = ReadonlyMap<string, Uint8Array>;

/**
 * Splits a file into lines in the same way as `decodeText`, lets `edit` change them, and encodes the result. `end` is
 * the line ending that the file uses.
 */
function withLines(bytes: Uint8Array, edit: (lines: string[], end: string) => void): Buffer {
  const utf16 = detectUtf16(bytes);
  const text = utf16 ? inByteOrder(bytes, utf16).toString('utf16le') : Buffer.from(bytes).toString();
  const [mark = ''] = /^\ufeff*/.exec(text) ?? [];
  const lines = text.slice(mark.length).match(/[^\r\n]*(?:\r\r?\n?|\n)|[^\r\n]+/g) ?? [];
  edit(lines, /\r\r?\n?|\n/.exec(text)?.[0] ?? '\n');
  const edited = mark + lines.join('');
  return utf16 ? inByteOrder(Buffer.from(edited, 'utf16le'), utf16) : Buffer.from(edited);
}

/**
 * Replaces a value at its location in a file. It returns undefined unless the old value is written there literally,
 * with or without quotes. With `isText`, a new value that other programs would read as a number is quoted.
 */
export function replaceValue(
  bytes: Uint8Array,
  { value: old, at }: LocatedString,
  value: string,
  isText = true,
): Buffer | undefined {
  const { line, column } = at.span();
  let isFound = false;
  const edited = withLines(bytes, (lines) => {
    const text = lines[line - 1] ?? '';
    const [lead = '', quote] = /^(?:[&!]\S+\s+)*(["']?)/.exec(text.slice(column - 1)) ?? [];
    const start = column - 1 + lead.length;
    isFound = text.startsWith(old, start) && /^(["',}\]\s]|$)/.test(text.slice(start + old.length));
    // A recipe that has a bare number already keeps that style, unless the new number would lose a digit.
    const isMisread =
      typeof parse(value) !== 'string' && (typeof parse(old) === 'string' || String(parse(value)) !== value);
    lines[line - 1] =
      text.slice(0, start) + (isText && !quote && isMisread ? `"${value}"` : value) + text.slice(start + old.length);
  });
  return isFound ? edited : undefined;
}

/**
 * Adds an entry next to the key at a given location. In a block mapping the entry goes on the line above or below the
 * key, and in a flow mapping (`{…}`) it goes before the key.
 */
export function addBeside(bytes: Uint8Array, key: Place, entry: string, where: 'above' | 'below'): Buffer {
  const { line, column, file } = key.span();
  const earlier = file.text
    .split('\n')
    .slice(0, line - 1)
    .join('\n')
    .replace(/(^|\s)#.*/gm, '');
  return withLines(bytes, (lines, end) => {
    const text = lines[line - 1] ?? '';
    const before = text.slice(0, column - 1);
    if (/[{,]\s*$/.test(before.trim() ? before : earlier.slice(-200)))
      lines[line - 1] = `${before}${entry}, ${text.slice(column - 1)}`;
    else if (where === 'above') lines.splice(line - 1, 0, `${before}${entry}${end}`);
    else lines.splice(line - 1, 1, /[\r\n]$/.test(text) ? text : text + end, `${before}${entry}${end}`);
  });
}

/** Sets `section.key` in a file that is no template, and adds the section if there is none. */
export function addToSection(path: string, bytes: Uint8Array, section: string, key: string, value: string): Buffer {
  const root = parseYaml(verbatim(decodeText(path, bytes)));
  const entries = root.kind === 'mapping' ? root.entries : new Map<string, YamlEntry>();
  const [entry, held] = [`${key}: ${/^\w[\w./-]*$/.test(value) ? value : JSON.stringify(value)}`, entries.get(section)];
  const [first] = held?.value.kind === 'mapping' ? held.value.entries.values() : [];
  if (first) return addBeside(bytes, first.key, entry, 'above');
  if (!held) return addBeside(bytes, entries.get('format')?.key ?? root.at, `${section}: {${entry}}`, 'below');
  const { line, column } = held.key.span();
  return withLines(bytes, (lines) => {
    const text = lines[line - 1] ?? '';
    lines[line - 1] =
      text.slice(0, column - 1) + text.slice(column - 1).replace(/:([ \t]*(\{[ \t]*\}|null|~))?/, () => `: {${entry}}`);
  });
}
