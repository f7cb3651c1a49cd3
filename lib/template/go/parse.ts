import type { Bytes } from '../bytes';
import type { Budget } from '../budget';
import { atOffset, TemplateError } from '../error';
import { ActionParser } from './parse-action';
import { type Piece, scan } from './scan';
import type { Control, FunctionLookup, Statement, Template } from './syntax';

/** Statements up to an `else`, an `end`, or the end of the file. */
interface Block {
  readonly statements: Statement[];
  readonly closer?: { readonly keyword: 'else' | 'end'; readonly action: ActionParser; readonly offset: number };
}

export function parseTemplate(name: string, source: Bytes, lookUp: FunctionLookup, budget: Budget): Template {
  return new Parser(scan(source, budget), lookUp, budget).file(name);
}

class Parser {
  private readonly definitions = new Map<string, readonly Statement[]>();
  private scope = ['$'];
  private inRange = false;
  private current: { offset: number; action?: ActionParser } = { offset: 0 };

  constructor(
    private readonly pieces: Iterator<Piece, void>,
    private readonly lookUp: FunctionLookup,
    private readonly budget: Budget,
  ) {}

  file(name: string): Template {
    try {
      const { statements, closer } = this.block(true);
      if (closer)
        throw new TemplateError(
          `this {{${closer.keyword}}} has no {{if}}, {{with}} or {{range}} before it`,
          closer.offset,
        );
      this.define(name, statements, 0);
      return { name, definitions: this.definitions };
    } catch (error) {
      throw atOffset(error, this.current.action?.peek(-1)?.offset ?? this.current.offset);
    }
  }

  private block(topLevel = false): Block {
    const statements: Statement[] = [];
    for (let piece = this.pieces.next().value; piece; piece = this.pieces.next().value) {
      if (piece.kind === 'text') {
        statements.push(piece);
        continue;
      }
      const { offset } = piece;
      const action = new ActionParser(piece.tokens, this.scope, this.lookUp, this.budget);
      this.current = { offset, action };
      this.budget.spend((piece.tokens.length * this.scope.length) / 64);
      const keyword = action.keyword();
      if (keyword === 'end') action.finish();
      if (keyword === 'else' || keyword === 'end') return { statements, closer: { keyword, action, offset } };
      if (keyword === 'define' && topLevel) {
        const name = action.templateName();
        action.finish();
        this.definition(name, offset);
      } else {
        statements.push(this.statement(keyword, action, offset));
      }
    }
    return { statements };
  }

  private statement(keyword: string | undefined, action: ActionParser, offset: number): Statement {
    switch (keyword) {
      case undefined:
        return { kind: 'print', pipeline: action.pipeline('the action'), offset };
      case 'if':
      case 'with':
      case 'range':
        return this.budget.nested(() => this.control(keyword, action, offset));
      case 'break':
      case 'continue':
        action.finish();
        if (!this.inRange) throw new TemplateError(`this {{${keyword}}} has no {{range}} around it`, offset);
        return { kind: keyword, offset };
      case 'template':
      case 'block': {
        const name = action.templateName();
        const pipeline = keyword === 'template' && action.peek().kind === 'end' ? undefined : action.pipeline(keyword);
        if (keyword === 'block') this.definition(name, offset);
        return { kind: 'template', name, pipeline, offset };
      }
      default:
        throw new TemplateError(`{{${keyword}}} is only allowed at the top level`, offset);
    }
  }

  private control(kind: Control['kind'], action: ActionParser, offset: number): Statement {
    const [declared, wasInRange] = [this.scope.length, this.inRange];
    const pipeline = action.pipeline(kind);
    this.inRange ||= kind === 'range';
    const { statements: body, closer } = this.block();
    this.inRange = wasInRange;
    if (!closer) throw new TemplateError(`this {{${kind}}} has no {{end}}`, offset);
    let otherwise: Statement[] = [];
    if (closer.keyword === 'else' && kind !== 'range' && closer.action.peek().text === kind) {
      otherwise = [this.statement(closer.action.keyword(), closer.action, closer.offset)];
    } else if (closer.keyword === 'else') {
      closer.action.finish();
      otherwise = this.untilEnd(kind, offset);
    }
    this.scope.length = declared;
    return { kind, pipeline, body, otherwise, offset };
  }

  private untilEnd(opener: string, offset: number): Statement[] {
    const { statements, closer } = this.block();
    if (!closer) throw new TemplateError(`this {{${opener}}} has no {{end}}`, offset);
    if (closer.keyword === 'else')
      throw new TemplateError(`expected the {{end}} of the {{${opener}}}, found {{else}}`, closer.offset);
    return statements;
  }

  private definition(name: string, offset: number): void {
    const outer = [this.scope, this.inRange] as const;
    [this.scope, this.inRange] = [['$'], false];
    this.define(
      name,
      this.budget.nested(() => this.untilEnd('define', offset)),
      offset,
    );
    [this.scope, this.inRange] = outer;
  }

  private define(name: string, statements: readonly Statement[], offset: number): void {
    const known = this.definitions.get(name);
    if (!known || isBlank(known)) this.definitions.set(name, statements);
    else if (!isBlank(statements)) throw new TemplateError(`template "${name}" is defined twice`, offset);
  }
}

function isBlank(statements: readonly Statement[]): boolean {
  return statements.every((statement) => statement.kind === 'text' && statement.text.trim() === '');
}
