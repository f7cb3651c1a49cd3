// Interprets a template that the Handlebars library has parsed. With our own interpreter, Handlebars templates share
// the values, functions, limits and source positions of Go templates.
import { parse } from 'handlebars/dist/cjs/handlebars/compiler/base';
import { asBytes, type Bytes, NO_BYTES } from '../bytes';
import { Budget } from '../budget';
import { checkLimit } from '../../diagnostics/limits';
import { checkArity, type Functions, invoke, parameterAt } from '../call';
import { atOffset, fail } from '../error';
import { Output, type Rendering } from '../output';
import { lookUpFunction } from '../functions';
import { show } from '../format/show';
import { Dict, integerOf, isNil, isTrue, List, Struct, type Value } from '../values';

type Call = hbs.AST.MustacheStatement | hbs.AST.BlockStatement | hbs.AST.SubExpression;

interface Scope {
  readonly value: Value;
  readonly outer?: Scope;
  /** The block parameters and data variables in scope, such as `@index`. */
  readonly names: ReadonlyMap<string, Value>;
}

export interface HandlebarsOptions {
  readonly extra?: Functions;
  /** A callback for each path expression that has no value. It may throw a ValueError. */
  readonly onMissing?: (path: Bytes, isPrinted: boolean, offset: number) => void;
}

const STEPS_PER_ACTION = 100;
// The parser treats some bytes above 127 as white space, so those bytes are replaced with private-use characters during
// parsing.
const PRIVATE_USE = 0xe000;
const hide = (bytes: string): string =>
  bytes.replace(/[\0\x80-\xff]/g, (byte) => String.fromCharCode(PRIVATE_USE + byte.charCodeAt(0)));
const reveal = (text: string): Bytes =>
  asBytes(text.replace(/[\ue000-\ue0ff]/g, (stand) => String.fromCharCode(stand.charCodeAt(0) - PRIVATE_USE)));

/** Renders a Handlebars template. Throws a TemplateError. */
export function renderHandlebars(source: Bytes, data: Value, options: HandlebarsOptions = {}): Rendering {
  const interpreter = new Interpreter(source, options);
  try {
    interpreter.run(interpreter.parse(), { value: data, names: new Map([['@root', data]]) });
  } catch (error) {
    throw atOffset(error, interpreter.offset);
  }
  return interpreter.output;
}

class Interpreter {
  readonly output = new Output();
  offset = 0;
  private readonly budget = new Budget();
  private readonly lineStarts: readonly number[];

  constructor(
    private readonly source: Bytes,
    private readonly options: HandlebarsOptions,
  ) {
    this.lineStarts = [0, ...Array.from(source.matchAll(/\r\n?|\n/g), (match) => match.index + match[0].length)];
  }

  parse(): hbs.AST.Program {
    for (const [action] of this.source.matchAll(/\{\{[^}]*/g)) this.budget.spend(STEPS_PER_ACTION + action.length * 10);
    try {
      return parse(hide(this.source));
    } catch (error) {
      if (error instanceof RangeError) checkLimit('template depth', Infinity);
      const { message, lineNumber } = error as Error & { lineNumber?: number };
      this.offset = this.lineStarts[(lineNumber ?? Number(/line (\d+)/.exec(message)?.[1] ?? 1)) - 1] ?? 0;
      return fail(
        `Handlebars cannot parse this: ${reveal(message.split('\n').at(-1) ?? '').replace(/ - \d+:\d+$/, '')}`,
      );
    }
  }

  run(program: hbs.AST.Program | undefined, scope: Scope): void {
    for (const statement of program?.body ?? []) {
      const offset = this.visit(statement);
      if (statement.type === 'ContentStatement') {
        const { value, original } = statement as unknown as { value: string; original: string };
        this.output.write(reveal(value), offset + Math.max(0, original.indexOf(value)), true);
      } else if (statement.type === 'MustacheStatement') {
        const value = this.call(statement as Call, scope);
        this.output.write(isNil(value) ? NO_BYTES : show(value, this.budget), offset, false);
      } else if (statement.type === 'BlockStatement') {
        this.budget.nested(() => this.block(statement as hbs.AST.BlockStatement, scope));
      } else if (statement.type !== 'CommentStatement') {
        fail('partials and decorators are not supported');
      }
    }
  }

  private visit({ loc: { start } }: hbs.AST.Node): number {
    this.budget.spend(1);
    return (this.offset = Math.min(this.source.length, (this.lineStarts[start.line - 1] ?? 0) + start.column));
  }

  private block({ path, params: [subject, extra], program, inverse }: hbs.AST.BlockStatement, scope: Scope): void {
    const kind = path.original;
    if (!['if', 'unless', 'with', 'each'].includes(kind))
      fail(`unknown block #${reveal(String(kind))}; there are #if, #unless, #with and #each`);
    const value = subject && !extra ? this.evaluate(subject, scope) : fail(`#${kind} takes one value`);
    const enter = (item: Value, key?: Value, data: Record<string, Value> = {}): void => {
      const parameters = (program?.blockParams ?? []).map((name, index) => [name, [item, key][index]] as const);
      this.run(program, {
        value: item,
        outer: scope,
        names: new Map([...scope.names, ...Object.entries(data), ...parameters]),
      });
    };
    if (isTrue(value) === (kind === 'unless')) return this.run(inverse, scope);
    if (kind === 'with') return enter(value);
    if (kind !== 'each') return this.run(program, scope);
    const pairs =
      value instanceof Dict
        ? value.sorted(this.budget)
        : value instanceof List
          ? value.items.map((item, index) => [BigInt(index), item] as const)
          : fail('#each takes a list or a dict');
    pairs.forEach(([key, item], index) => {
      this.budget.spend(8);
      enter(item, key, {
        '@key': key,
        '@index': BigInt(index),
        '@first': index === 0,
        '@last': index === pairs.length - 1,
      });
    });
  }

  private call({ type, path, params, hash }: Call, scope: Scope): Value {
    if (hash) fail('functions take no NAME=VALUE arguments');
    if (type === 'MustacheStatement' && params.length === 0) return this.evaluate(path, scope, true);
    const start = this.offset;
    const name = reveal(String((path as hbs.AST.PathExpression).original));
    const callable = lookUpFunction(name === 'lookup' ? 'index' : name, this.options.extra);
    checkArity(name, callable, params.length);
    const values = params.map((parameter, index) => {
      const value = this.budget.nested(() => this.evaluate(parameter, scope));
      const [wanted, integer] = [parameterAt(callable, index), integerOf(value)];
      if (wanted === 'string') return value ?? NO_BYTES;
      return integer === undefined || wanted === 'any' ? value : wanted === 'float64' ? Number(integer) : integer;
    });
    this.offset = start;
    return invoke(name, callable, values, this.budget);
  }

  private evaluate(expression: hbs.AST.Expression, scope: Scope, isPrinted = false): Value {
    this.budget.spend(1);
    if (expression.type === 'SubExpression') return this.call(expression as Call, scope);
    if (expression.type === 'PathExpression')
      return this.lookUp(expression as hbs.AST.PathExpression, scope, isPrinted);
    const { value } = expression as { value?: string | number | boolean | null };
    return typeof value === 'string' ? reveal(value) : Number.isInteger(value) ? BigInt(value as number) : value;
  }

  private lookUp(
    { data, depth, parts, original }: hbs.AST.PathExpression,
    innermost: Scope,
    isPrinted: boolean,
  ): Value {
    let scope: Scope | undefined = innermost;
    for (let level = 0; level < depth; level++) scope = scope?.outer;
    const first = (data ? '@' : '') + (parts[0] ?? '');
    const isNamed = data || scope?.names.has(first);
    let value = isNamed ? scope?.names.get(first) : scope?.value;
    for (const name of parts.slice(isNamed ? 1 : 0).map(reveal)) {
      if (value instanceof List) value = name === 'length' ? BigInt(value.items.length) : value.items[Number(name)];
      else if (value instanceof Struct)
        value =
          value.methods.get(name)?.parameters.length === 0 ? value.methods.get(name)?.call([], this.budget) : undefined;
      else value = value instanceof Dict ? value.entries.get(name) : undefined;
    }
    if (value === undefined) this.options.onMissing?.(reveal(original), isPrinted, this.offset);
    return value;
  }
}
