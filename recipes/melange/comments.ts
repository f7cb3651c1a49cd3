// Removes the comments from a script, as melange does. Editing a comment then reruns nothing.

import type { LocatedString, Place } from '../../lib/diagnostics/place';

/**
 * A kind of shell nesting, mostly named by its closing character. Comments exist only among commands: at the top level,
 * and inside `$(…)`, `(…)` or `case`.
 */
type Nesting = ')' | '"' | '}' | 'case';

const HEREDOC = /<<(-?)[ \t]*((?:[^\s;&|()<>'"\\]|\\.|'[^']*'|"[^"]*")+)/y;
/** These pieces of a script are copied whole, wherever they stand. */
const LITERALS = {
  anywhere: /\\[^]|`(?:[^`\\]|\\[^])*`|\$\(\((?:[^()]|\([^()]*\))*\)\)/y,
  unquoted: /\$'(?:[^'\\]|\\[^])*'|'[^']*'/y,
  amongCommands: /<<<|\(\((?:[^()]|\([^()]*\))*\)\)|[?*+@!]\([^()]*\)/y,
};
/**
 * For each kind of nesting, matches a run of characters that neither open nor close a nesting. Among commands, a run
 * stops before `case` and `esac`.
 */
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
   * Returns the script without comments. Returns undefined if a nesting is still open at the end, which means that the
   * scanner did not understand the script.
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
    // In melange, a command continues on the next line after a comment that ends with a backslash.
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

/**
 * Removes the comments and the blank lines between commands from a script. A script that the scanner does not
 * understand is returned unchanged.
 */
export function withoutComments(script: string): string {
  return (/#|\n\s*\n/.test(script) ? new Scanner(script).scan() : undefined) ?? script;
}

/**
 * Makes the instruction for a script, or returns undefined if the script has only comments. If the script clearly has a
 * command, its comments are removed lazily, because planning reads few of a tree's instructions.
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
