import { toBytes, toText } from '../../lib/template/bytes';
import { unquote } from '../../lib/template/format/literals';

export interface Hunk {
  /** The index of the hunk's first new line, counted from 0. */
  readonly start: number;
  readonly oldLines: string[];
  readonly newLines: string[];
}

export interface FileChange {
  /** The path as the diff has it: with git's prefix, and from the top of the repository. */
  readonly path: string;
  readonly hunks: Hunk[];
  /** The YAML keys on the added lines. */
  readonly keys: string[];
  /** Whether the diff only says that the file differs, without showing how. git does so for UTF-16 files. */
  readonly isOpaque: boolean;
  readonly isDeleted: boolean;
}

const pathOf = (written: string): string => (written.startsWith('"') ? toText(unquote(toBytes(written))) : written);

/** Reads a unified diff, with any amount of context. */
export function parseDiff(diff: string): FileChange[] {
  const changes: FileChange[] = [];
  const left = { old: 0, new: 0 };
  let oldPath = '';
  for (const line of diff.replace(/\x1b\[[\d;]*m/g, '').split(/\r*\n/)) {
    const change = changes.at(-1);
    const hunk = left.old > 0 || left.new > 0 ? change?.hunks.at(-1) : undefined;
    const header = hunk ? undefined : /^\+\+\+ ([^\t]+)/.exec(line)?.[1];
    if (!hunk) oldPath = /^--- ([^\t]+)/.exec(line)?.[1] ?? oldPath;
    const opaque = /^Binary files .+ and (.+) differ$/.exec(line)?.[1];
    const range = /^@@ -\d+(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/.exec(line);
    if (header ?? opaque) {
      const isDeleted = header === '/dev/null';
      changes.push({
        path: pathOf(isDeleted ? oldPath : (header ?? opaque ?? '')),
        hunks: [],
        keys: [],
        isOpaque: !header,
        isDeleted,
      });
    } else if (range) {
      [left.old, left.new] = [Number(range[1] ?? 1), Number(range[3] ?? 1)];
      // A hunk without new lines names the line before it.
      change?.hunks.push({ start: Number(range[2]) - Math.min(left.new, 1), oldLines: [], newLines: [] });
    } else if (line.startsWith('diff ')) {
      [left.old, left.new] = [0, 0];
    } else {
      const key = /^\+\s*["']?([^\s"':#]+)["']?\s*:(\s|$)/.exec(line)?.[1];
      if (key) change?.keys.push(key);
      if (/^[ -]|^$/.test(line) && left.old-- > 0) hunk?.oldLines.push(line.slice(1));
      if (/^[ +]|^$/.test(line) && left.new-- > 0) hunk?.newLines.push(line.slice(1));
    }
  }
  return changes;
}

/** Applies a file's diff in reverse. It returns undefined if `text` is not the result of that diff. */
export function undo({ hunks }: FileChange, text: string): string | undefined {
  const lines = text.split('\n');
  const withoutMark = (line: string): string => line.replace(/^\ufeff/, '');
  const pieces: string[][] = [];
  let done = 0;
  for (const { start, oldLines, newLines } of hunks) {
    if (start < done || newLines.some((line, index) => withoutMark(line) !== lines[start + index])) return undefined;
    pieces.push(lines.slice(done, start), oldLines.map(withoutMark));
    done = start + newLines.length;
  }
  return hunks.length > 0 ? [...pieces, lines.slice(done)].flat().join('\n') : undefined;
}
