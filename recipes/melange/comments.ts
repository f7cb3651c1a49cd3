// Removes the comments from a script, as melange does. Editing a comment then reruns nothing.

import type { LocatedString, Place } from '../../lib/diagnostics/place';

/**
 * The text that closes each kind of nesting. Comments exist only among commands: at the top, and in `$(…)` or `(…)`.
 */
type Nesting = ')' | '"' | '}' | 'case';

const HEREDOC = /<<(-?)[ \t]*((?:[^\s;&|()<>'"\\]|\\.|'[^']*'|"[^"]*")+)/y;
/** These pieces of a script are copied whole, wherever they stand. */
const LITERALS = {
  anywhere: /\\[^]|`(?:[^`\\]|\\[^])*`|\$\(\((?:[^()]|\([^()]*\))*\)\)/y,
  unquoted: /\$'(?:[^'\\]|\\[^])*'|'[^']*'/y,
  amongCommands: /<<<|\(\((?:[^()]|\([^()]*\))*\)\)|[?*+@!]\([^()]*\)/y,
};
/** In each kind of nesting, a run of characters that open and close nothing. Among commands it stops before a keyword. */
const PLAIN_RUNS = {
  '"': /(?:[^\\`$"]+|\$(?![({])){1,200}/y,
  '}': /(?:[^\\`$"'}]+|\$(?![({'])){1,200}/y,
  commands: /(?:[^\\`$"'()#\n<?*+@!ce]+|c(?!ase)|e(?!sac)|\$(?![({'])){1,200}/y,
};
const KEYWORD = /(case|esac)(?=[\s;)]|$)/y;

class Scanner {
  private readonly lines: string[] = [];
  private line = '';
  private position = 0;
  private readonly nesting: Nesting[] = [];
  private readonly heredocs: { readonly end: string; readonly stripsTabs: boolean }[] = [];
  private startsWord = true;

  constructor(private readonly script: string) {}

  /**
   * Gives the script without comments. It gives undefined if the script ends inside a nesting, and so was not
   * understood.
   */
  scan(): string | undefined {
    while (this.position < this.script.length) this.next();
    return this.nesting.length === 0 ? this.lines.join('') + this.line : undefined;
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.position;
    return pattern.exec(this.script);
  }

  private copy(text: string, startsWord = false): void {
    this.line += text;
    this.position += text.length;
    if (text !== '\\\n') this.startsWord = startsWord;
  }

  private next(): void {
    const inside = this.nesting.at(-1);
    const isAmongCommands = inside !== '"' && inside !== '}';
    const plain = this.match(PLAIN_RUNS[isAmongCommands ? 'commands' : inside])?.[0];
    if (plain) return this.copy(plain, isAmongCommands && ' \t;&|'.includes(plain.slice(-1)));
    const character = this.script.charAt(this.position);
    const literal = '\n")}#'.includes(character) ? undefined : this.literal(isAmongCommands);
    if (literal) return this.copy(literal);
    const opening = character === '$' ? this.match(/\$[({]/y)?.[0] : undefined;
    if (opening) this.nesting.push(opening === '$(' ? ')' : '}');
    else if (character === inside) this.nesting.pop();
    else if (character === '"') this.nesting.push('"');
    else if (isAmongCommands) return this.nextAmongCommands(character);
    this.copy(opening ?? character, opening === '$(');
  }

  private literal(isAmongCommands: boolean): string | undefined {
    const isQuoted = this.nesting.findLast((kind) => kind !== '}') === '"';
    return (this.match(LITERALS.anywhere) ??
      (isQuoted ? null : this.match(LITERALS.unquoted)) ??
      (isAmongCommands ? this.match(LITERALS.amongCommands) : null))?.[0];
  }

  private nextAmongCommands(character: string): void {
    if (character === '#' && this.startsWord) return this.skipComment();
    if (character === '\n') return this.endLine();
    const heredoc = this.match(HEREDOC);
    if (heredoc) {
      this.heredocs.push({ end: (heredoc[2] ?? '').replace(/['"\\]/g, ''), stripsTabs: heredoc[1] === '-' });
      return this.copy(heredoc[0]);
    }
    // Inside `case`, a `)` ends a pattern and closes nothing.
    const word = this.startsWord && this.match(KEYWORD)?.[1];
    const keyword = word && /(^|[\n;&|({)]|\b(then|do|else))[ \t]*$/.test(this.line.slice(-80)) && word;
    if (keyword === 'case') this.nesting.push('case');
    else if (keyword === 'esac' && this.nesting.at(-1) === 'case') this.nesting.pop();
    else if (character === '(') this.nesting.push(')');
    this.copy(character, /[ \t;&|()]/.test(character));
  }

  private skipComment(): void {
    const comment = this.match(/.*/y)?.[0] ?? '';
    const isAlone = this.line.trim() === '';
    this.position += comment.length;
    // To melange, a command goes on after a comment that ends with a backslash.
    if (comment.endsWith('\\') && !isAlone) this.position -= 1;
    else if (isAlone && this.heredocs.length === 0) [this.line, this.position] = ['', this.position + 1];
    else this.line = this.line.replace(/(?<![\\ \t])[ \t]+$/, '');
  }

  private endLine(): void {
    this.copy('\n', true);
    if (this.line.trim() !== '') this.lines.push(this.line);
    this.line = '';
    for (const { end, stripsTabs } of this.heredocs.splice(0)) {
      for (let text; (text = this.match(/[^\n]*\n?/y)?.[0]);) {
        this.lines.push(text);
        this.position += text.length;
        if ((stripsTabs ? text.replace(/^\t+/, '') : text).replace(/\n$/, '') === end) break;
      }
    }
  }
}

/** The script without comments and blank lines between its commands. If in doubt, the script as it is. */
export function withoutComments(script: string): string {
  return (/#|\n\s*\n/.test(script) ? new Scanner(script).scan() : undefined) ?? script;
}

/**
 * The instruction for a script, or undefined if the script has only comments. Planning reads few of a tree's
 * instructions, so the comments of one that surely has a command are removed at its first reading.
 */
export function instructionOf(script: string, at: Place): LocatedString | undefined {
  let text: string | undefined;
  const read = (): string => (text ??= withoutComments(script).trimEnd());
  if (!/(?:^|\n) *\w/.test(script) && !read()) return undefined;
  return {
    get value(): string {
      return read();
    },
    at,
  };
}
