import type { Budget } from '../budget';
import { TemplateError } from '../error';
import { parseNumber, unquote } from '../format/literals';
import type { Token } from './scan';
import type { Command, Expression, FunctionLookup, Pipeline } from './syntax';

const KEYWORDS = new Set(['if', 'else', 'end', 'range', 'with', 'define', 'template', 'block', 'break', 'continue']);
const LITERALS = new Set<Expression['kind']>(['dot', 'nil', 'constant', 'number']);

/** Reads the tokens between one pair of braces. */
export class ActionParser {
  private position = 0;

  constructor(
    private readonly tokens: readonly Token[],
    /** The variables in scope. Declarations are appended. */
    private readonly scope: string[],
    private readonly lookUp: FunctionLookup,
    private readonly budget: Budget,
  ) {}

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.position + ahead, this.tokens.length - 1)] as Token;
  }

  keyword(): string | undefined {
    return KEYWORDS.has(this.peek().text) ? this.next().text : undefined;
  }

  templateName(): string {
    const token = this.next();
    if (token.kind !== 'string') throw new TemplateError('expected a quoted template name', token.offset);
    return unquote(token.text);
  }

  finish(): void {
    if (this.peek().kind !== 'end') this.unexpected();
  }

  pipeline(context: string, closer = '}}'): Pipeline {
    const declaration = this.declaration(context === 'range' ? 2 : 1);
    const commands: Command[] = [];
    while (this.peek().text !== closer) {
      const command = this.command(closer);
      if (commands.length > 0 && LITERALS.has(command[0].kind)) {
        throw new TemplateError('only a function can follow |', command[0].offset);
      }
      commands.push(command);
    }
    if (commands.length === 0)
      throw new TemplateError(`${context}: expected a value, found ${this.peek().text}`, this.peek().offset);
    return { ...declaration, commands };
  }

  private declaration(mostVariables: number): Pick<Pipeline, 'variables' | 'assigns'> {
    if (this.peek().kind !== 'variable' || ![':=', '=', ','].includes(this.peek(1).text)) {
      return { variables: [], assigns: false };
    }
    const variables = [this.next().text];
    while (this.peek().text === ',' && variables.length < mostVariables && this.peek(1).kind === 'variable') {
      this.next();
      variables.push(this.next().text);
    }
    if (![':=', '='].includes(this.peek().text)) this.unexpected();
    this.scope.push(...variables);
    return { variables, assigns: this.next().text === '=' };
  }

  private command(closer: string): Command {
    const command: [Expression, ...Expression[]] = [this.operand()];
    while (this.peek().text !== closer && this.peek().text !== '|') {
      if (!this.peek().afterSpace) this.unexpected();
      command.push(this.operand());
    }
    if (this.peek().text === '|') this.next();
    return command;
  }

  private operand(): Expression {
    const { offset, kind, text } = this.peek();
    const startsWithField = kind === 'field' && text !== '.';
    const names = startsWithField ? [this.next().text.slice(1)] : [];
    const receiver: Expression = startsWithField ? { kind: 'dot', offset } : this.term();
    while (this.peek().kind === 'field' && this.peek().text !== '.' && !this.peek().afterSpace) {
      if (!startsWithField && LITERALS.has(receiver.kind)) this.unexpected();
      names.push(this.next().text.slice(1));
    }
    return names.length === 0 ? receiver : { kind: 'field', receiver, names, offset };
  }

  private term(): Expression {
    const { kind, text, offset } = this.peek();
    if (kind === 'end' || (kind === 'mark' && text !== '(') || KEYWORDS.has(text)) this.unexpected();
    this.next();
    if (text === '(') {
      const pipeline = this.budget.nested(() => this.pipeline('parentheses', ')'));
      this.next();
      return { kind: 'group', pipeline, offset };
    }
    if (kind === 'field') return { kind: 'dot', offset };
    if (kind === 'string') return { kind: 'constant', value: unquote(text), offset };
    if (kind === 'number') return { kind, literal: parseNumber(text, this.budget), text, offset };
    if (kind === 'variable') {
      if (!this.scope.includes(text))
        throw new TemplateError(`${text} is not declared here; declare it with ${text} := VALUE`, offset);
      return { kind, name: text, offset };
    }
    if (text === 'true' || text === 'false') return { kind: 'constant', value: text === 'true', offset };
    return text === 'nil'
      ? { kind: 'nil', offset }
      : { kind: 'function', name: text, callable: this.lookUp(text), offset };
  }

  private next(): Token {
    const token = this.peek();
    this.position++;
    return token;
  }

  private unexpected(): never {
    throw new TemplateError(`unexpected ${this.peek().text} in an action`, this.peek().offset);
  }
}
