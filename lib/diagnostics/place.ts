/** A file as its author wrote it, decoded. The path is relative to the tree's root. */
export interface SourceFile {
  readonly path: string;
  readonly text: string;
}

/** The text of a file, either verbatim or rendered as a template, with a mapping back to offsets in the file. */
export interface Origin {
  readonly file: SourceFile;
  readonly text: string;
  offsetInFile(offset: number): number;
}

export interface Span {
  readonly file: SourceFile;
  readonly line: number;
  readonly column: number;
  readonly endLine: number;
}

/** A range of text in a file. Most places are never shown, so line numbers are computed on demand. */
export class Place {
  constructor(
    readonly origin: Origin,
    readonly start: number,
    readonly end: number = start,
  ) {}

  static inFile(file: SourceFile, offset = 0): Place {
    return new Place(verbatim(file), offset);
  }

  static atLine(file: SourceFile, line: number): Place {
    const start = lineStarts(file)[line - 1] ?? 0;
    return Place.inFile(file, start + Math.max(0, file.text.slice(start).search(/[^ -]/)));
  }

  /** A place for a file that could not be read, and so has no lines. */
  static ofPath(path: string): Place {
    return Place.inFile({ path, text: '' });
  }

  span(): Span {
    const { file, text } = this.origin;
    const last = this.start + Math.max(0, text.slice(this.start, this.end).trimEnd().length - 1);
    const [start, end] = [this.origin.offsetInFile(this.start), this.origin.offsetInFile(last)];
    const starts = lineStarts(file);
    const lineOf = (offset: number): number => lastAtMost(starts, (lineStart) => lineStart, offset) + 1;
    const line = lineOf(start);
    return { file, line, column: start - (starts[line - 1] ?? 0) + 1, endLine: Math.max(line, lineOf(end)) };
  }

  contains(other: Place): boolean {
    return other.origin === this.origin && other.start >= this.start && other.start < this.end;
  }

  /**
   * If this place is a YAML block scalar, returns the place of the line on which `before` ends. `before` is a prefix of
   * the scalar's value.
   */
  atLineOf(before: string): Place {
    const lines = this.origin.text.slice(this.start, this.end).split('\n');
    if (!lines[0]?.startsWith('|')) return this;
    return new Place(this.origin, this.start + lines.slice(0, before.split('\n').length).join('\n').length + 1);
  }

  toString(): string {
    const { file, line, column } = this.span();
    return `${file.path}:${line}:${column}`;
  }
}

export interface Located<Value> {
  readonly value: Value;
  readonly at: Place;
}

export type LocatedString = Located<string>;

export function verbatim(file: SourceFile): Origin {
  return { file, text: file.text, offsetInFile: (offset) => offset };
}

const lineStartsByFile = new WeakMap<SourceFile, number[]>();

function lineStarts(file: SourceFile): number[] {
  let starts = lineStartsByFile.get(file);
  if (!starts) {
    starts = [0];
    for (let at = file.text.indexOf('\n'); at >= 0 && at < file.text.length - 1; at = file.text.indexOf('\n', at + 1)) {
      starts.push(at + 1);
    }
    lineStartsByFile.set(file, starts);
  }
  return starts;
}

/** The index of the last item whose key is at most `limit`, in a list sorted by that key. */
export function lastAtMost<Item>(items: readonly Item[], key: (item: Item) => number, limit: number): number {
  let [low, high] = [0, items.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (key(items[middle] as Item) <= limit) low = middle;
    else high = middle - 1;
  }
  return low;
}
