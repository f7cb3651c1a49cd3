import type { Bytes } from '../bytes';
import type { Budget } from '../budget';
import { checkArity, invoke, parameterAt } from '../call';
import { fail } from '../error';
import type { Expression, Pipeline } from './syntax';
import { type Callable, described, Dict, isTrue, type Parameter, Struct, type Value } from '../values';

/** The arguments of a command: the expressions after it, then the value that is piped into it, if any. */
interface Operands {
  readonly written: readonly Expression[];
  readonly piped: readonly Value[];
}

const NO_OPERANDS: Operands = { written: [], piped: [] };

/** Computes the values of pipelines. */
export class Evaluator {
  /** The offset in the template that is being evaluated, for errors. */
  offset = 0;
  /** The variables in scope, with the innermost last. */
  variables: { readonly name: string; value: Value }[] = [];

  constructor(private readonly budget: Budget) {}

  pipeline(pipeline: Pipeline, dot: Value): Value {
    let piped: Value[] = [];
    for (const [head, ...written] of pipeline.commands)
      piped = [this.command(head, dot, { written, piped }) ?? undefined];
    for (const name of pipeline.variables) {
      if (pipeline.assigns) this.variable(name).value = piped[0];
      else this.variables.push({ name, value: piped[0] });
    }
    return piped[0];
  }

  variable(name: string): { value: Value } {
    this.budget.spend(this.variables.length / 64);
    return (
      this.variables.findLast((variable) => variable.name === name) ??
      fail(`${name} is used before it has a value; declare it with ${name} := VALUE`)
    );
  }

  private command(head: Expression, dot: Value, operands: Operands): Value {
    this.budget.spend(1);
    this.offset = head.offset;
    if (head.kind === 'function') return this.call(head.name, head.callable, dot, operands);
    if (head.kind === 'field') {
      let value = this.command(head.receiver, dot, NO_OPERANDS);
      for (const [index, name] of head.names.entries()) {
        value = this.field(value, name, dot, index === head.names.length - 1 ? operands : NO_OPERANDS);
      }
      return value;
    }
    if (countOf(operands) > 0) fail('expected a function before these arguments, found a value');
    switch (head.kind) {
      case 'nil':
        return fail('expected a value or a function, found nil, which can only be an argument');
      case 'dot':
        return dot;
      case 'constant':
        return head.value;
      case 'number':
        return head.literal.natural ?? fail(`expected an integer that fits in 64 bits with a sign, found ${head.text}`);
      case 'variable':
        return this.variable(head.name).value;
      case 'group':
        return this.budget.nested(() => this.pipeline(head.pipeline, dot));
    }
  }

  private field(receiver: Value, name: Bytes, dot: Value, operands: Operands): Value {
    if (receiver === undefined) return undefined;
    const method = receiver instanceof Struct ? receiver.methods.get(name) : undefined;
    if (method) return this.call(name, method, dot, operands);
    if (countOf(operands) > 0) fail(`expected nothing after .${name}, found arguments, which only a function takes`);
    if (receiver instanceof Dict) return receiver.entries.get(name);
    if (receiver instanceof Struct && receiver.fields.has(name)) return receiver.fields.get(name);
    return fail(
      receiver instanceof Struct
        ? `${receiver.type} has no .${name}; it has ${[...receiver.fields.keys(), ...receiver.methods.keys()].join(', ')}`
        : `expected a dict to look up .${name} in, found ${described(receiver)}`,
    );
  }

  private call(name: string, callable: Callable, dot: Value, operands: Operands): Value {
    const start = this.offset;
    checkArity(name, callable, countOf(operands));
    const values: Value[] = [];
    for (const [index, expression] of operands.written.entries()) {
      const value = this.argument(expression, parameterAt(callable, index), dot);
      if ((name === 'and' || name === 'or') && isTrue(value) === (name === 'or')) return value;
      values.push(value);
    }
    this.offset = start;
    return invoke(name, callable, [...values, ...operands.piped], this.budget);
  }

  private argument(expression: Expression, parameter: Parameter, dot: Value): Value {
    if (expression.kind === 'nil') return undefined;
    if (expression.kind === 'number' && (parameter === 'int' || parameter === 'float64')) {
      const { asInt, asFloat } = expression.literal;
      return (parameter === 'int' ? asInt : asFloat) ?? fail(`expected ${parameter}, found ${expression.text}`);
    }
    return this.command(expression, dot, NO_OPERANDS);
  }
}

function countOf({ written, piped }: Operands): number {
  return written.length + piped.length;
}
