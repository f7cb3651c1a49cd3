// A fast parser for the plain block style of YAML that nearly all recipes use. It gives up on any other syntax and on
// any error. It exists because every build parses every recipe in a fresh process, where the YAML library takes a
// millisecond for each. A property test checks that its results equal the library's.
import { type Origin, Place } from '../../lib/diagnostics/place';
import { scalarNode, type YamlEntry, type YamlNode } from './node';

/**
 * The length of the longest text that this parser accepts. Such a text is too short to reach any of the limits on YAML.
 */
const LONGEST = 64 * 1024;
const DEEPEST = 20;
const UNUSUAL = /[^\n -~\xa1-\u2027\u202a-\ud7ff]/;
const KEY = /([\w][\w./-]{0,200}):(?= |\n|$)/y;
const DASH = /-(?= |\n|$)/y;
const BLANK_LINES = /(?: *(?:#.*)?\n)*(?: *(?:#.*)?$)?/y;
const REST_OF_LINE = /(?: +#.*| *)(?:\n|$)/y;
const SPACES = / */y;
const PLAIN = /(?:[\w./$(~=+\\^<;)]|-(?=[^ \n]))(?:[^ \n:]|:(?=[^ \n])| +(?=[^ \n#]))*/y;
const QUOTED = /"([^"\\\n]*)"|'([^'\n]*)'/y;
const LITERAL = /\|(-?)\n/y;

class NotSimple extends Error {}

export function parseSimpleYaml(origin: Origin): YamlNode | undefined {
  if (origin.text.length > LONGEST || UNUSUAL.test(origin.text)) return undefined;
  try {
    return new Reader(origin).document();
  } catch (error) {
    if (error instanceof NotSimple) return undefined;
    throw error;
  }
}

class Reader {
  private position = 0;
  private lineStart = 0;
  /** Where the last value ended. */
  private end = 0;
  private depth = 0;

  constructor(private readonly origin: Origin) {}

  document(): YamlNode {
    this.skipBlankLines();
    if (this.column() === 0 && this.take(/---\n/y)) this.skipBlankLines();
    const node = this.column() === 0 && this.at(KEY) ? this.block() : this.giveUp();
    return this.column() < 0 ? node : this.giveUp();
  }

  /** A list or mapping that starts here. */
  private block(): YamlNode {
    if (++this.depth > DEEPEST) this.giveUp();
    const node = this.at(DASH) ? this.list() : this.at(KEY) ? this.mapping() : this.giveUp();
    this.depth--;
    return node;
  }

  private list(): YamlNode {
    const [start, indent] = [this.position, this.column()];
    const items: YamlNode[] = [];
    while (this.column() === indent && this.take(DASH)) {
      if (this.take(/ +(?=[\w])/y) && this.at(KEY)) items.push(this.block());
      else items.push(this.value(indent, false));
    }
    return { kind: 'list', items, at: new Place(this.origin, start, this.end) };
  }

  private mapping(): YamlNode {
    const [start, indent] = [this.position, this.column()];
    const entries = new Map<string, YamlEntry>();
    while (this.column() === indent) {
      const keyStart = this.position;
      const name = this.take(KEY)?.[1] ?? this.giveUp();
      if (entries.has(name) || /^null$/i.test(name)) this.giveUp();
      entries.set(name, {
        key: new Place(this.origin, keyStart, keyStart + name.length),
        value: this.value(indent, true),
      });
    }
    return { kind: 'mapping', entries, at: new Place(this.origin, start, this.end) };
  }

  /** Reads the value after a key or dash at `indent`. Afterwards the position is at the next line's content. */
  private value(indent: number, afterKey: boolean): YamlNode {
    let node: YamlNode;
    if (this.take(REST_OF_LINE)) {
      this.skipBlankLines();
      const isChild = this.column() > indent || (afterKey && this.column() === indent && this.at(DASH));
      node = isChild ? this.block() : this.giveUp();
    } else {
      this.take(SPACES);
      node = this.at(LITERAL) ? this.literal(indent) : this.scalar();
      this.skipBlankLines();
    }
    return this.column() > indent ? this.giveUp() : node;
  }

  private scalar(): YamlNode {
    const start = this.position;
    const quoted = this.take(QUOTED);
    const value = quoted ? (quoted[1] ?? quoted[2] ?? '') : (this.take(PLAIN)?.[0] ?? this.giveUp());
    const at = new Place(this.origin, start, (this.end = this.position));
    return this.take(REST_OF_LINE) ? scalarNode(value, !quoted, at) : this.giveUp();
  }

  private literal(indent: number): YamlNode {
    const { text } = this.origin;
    const start = this.position;
    const ending = this.take(LITERAL)?.[1] ? '' : '\n';
    const margin = this.at(/ +(?=[^ \n])/y)?.[0] ?? '';
    if (margin.length <= indent) this.giveUp();
    const lines: string[] = [];
    while (text[this.position] === '\n' || text.startsWith(margin, this.position)) {
      const line = this.take(/.*\n/y)?.[0] ?? this.giveUp();
      if (line.length > 1 && line.trim() === '') this.giveUp();
      if (line.length > 1) this.end = this.position;
      lines.push(line.slice(margin.length, -1));
    }
    if (this.at(/ +(\n|$)/y)) this.giveUp();
    while (lines.at(-1) === '') lines.pop();
    return scalarNode(lines.join('\n') + ending, false, new Place(this.origin, start, this.end));
  }

  private skipBlankLines(): void {
    this.take(BLANK_LINES);
    this.lineStart = this.position;
    this.take(SPACES);
  }

  /** The column of the position. It is negative at the end of the text. */
  private column(): number {
    return this.position < this.origin.text.length ? this.position - this.lineStart : -1;
  }

  private at(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.position;
    return pattern.exec(this.origin.text);
  }

  private take(pattern: RegExp): RegExpExecArray | null {
    const match = this.at(pattern);
    if (match) this.position = pattern.lastIndex;
    return match;
  }

  private giveUp(): never {
    throw new NotSimple();
  }
}
