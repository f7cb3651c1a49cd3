import type { Budget } from '../budget';
import { NO_VALUE, Output, type Rendering } from '../output';
import { atOffset, fail } from '../error';
import { Evaluator } from './evaluate';
import { show } from '../format/show';
import type { Control, Statement, Template } from './syntax';
import { described, Dict, integerOf, isTrue, List, SizedInt, type Value } from '../values';

type Jump = 'break' | 'continue' | undefined;

export function executeTemplate(template: Template, data: Value, budget: Budget): Rendering {
  const execution = new Execution(template, budget);
  try {
    execution.include(template.name, data);
  } catch (error) {
    throw atOffset(error, execution.evaluator.offset);
  }
  return execution.output;
}

class Execution {
  readonly evaluator: Evaluator;
  readonly output = new Output();

  constructor(
    private readonly template: Template,
    private readonly budget: Budget,
  ) {
    this.evaluator = new Evaluator(budget);
  }

  include(name: string, dot: Value): void {
    const statements =
      this.template.definitions.get(name) ?? fail(`no {{define}} or {{block}} in this file has the name "${name}"`);
    const outer = this.evaluator.variables;
    this.evaluator.variables = [{ name: '$', value: dot }];
    this.budget.nested(() => this.run(statements, dot));
    this.evaluator.variables = outer;
  }

  private run(statements: readonly Statement[], dot: Value): Jump {
    for (const statement of statements) {
      this.evaluator.offset = statement.offset;
      this.budget.spend(1);
      const jump = this.statement(statement, dot);
      if (jump) return jump;
    }
    return undefined;
  }

  private statement(statement: Statement, dot: Value): Jump {
    switch (statement.kind) {
      case 'break':
      case 'continue':
        return statement.kind;
      case 'text':
        return this.output.write(statement.text, statement.offset, true);
      case 'print': {
        const value = this.evaluator.pipeline(statement.pipeline, dot);
        if (statement.pipeline.variables.length > 0) return undefined;
        return this.output.write(value === undefined ? NO_VALUE : show(value, this.budget), statement.offset, false);
      }
      case 'template':
        this.include(statement.name, statement.pipeline && this.evaluator.pipeline(statement.pipeline, dot));
        return undefined;
      default:
        return this.scoped(() => this.budget.nested(() => this.control(statement, dot)));
    }
  }

  private control(control: Control, dot: Value): Jump {
    const value = this.evaluator.pipeline(control.pipeline, dot);
    if (control.kind === 'range') return this.range(control, value, dot);
    return isTrue(value)
      ? this.run(control.body, control.kind === 'with' ? value : dot)
      : this.run(control.otherwise, dot);
  }

  private range({ pipeline, body, otherwise }: Control, subject: Value, dot: Value): Jump {
    const variables = pipeline.assigns
      ? pipeline.variables.map((name) => this.evaluator.variable(name))
      : this.evaluator.variables.slice(this.evaluator.variables.length - pipeline.variables.length);
    if (variables.length > 1 && integerOf(subject) !== undefined) fail('a range over an integer has one variable');
    let ran = false;
    for (const pair of pairsOf(subject, this.budget)) {
      this.budget.spend(1);
      ran = true;
      variables.forEach((variable, index) => (variable.value = pair[index + 2 - variables.length]));
      if (this.scoped(() => this.run(body, pair[1])) === 'break') break;
    }
    if (ran) return undefined;
    // In Go, a break in the else branch ends this range, but a continue reaches the enclosing one.
    return this.run(otherwise, dot) === 'continue' ? 'continue' : undefined;
  }

  private scoped(work: () => Jump): Jump {
    const declared = this.evaluator.variables.length;
    const jump = work();
    this.evaluator.variables.length = declared;
    return jump;
  }
}

function* pairsOf(subject: Value, budget: Budget): Generator<readonly [Value, Value]> {
  const count = integerOf(subject);
  if (subject instanceof Dict) {
    yield* subject.sorted(budget);
  } else if (subject instanceof List) {
    for (const [index, item] of subject.items.entries()) yield [BigInt(index), item];
  } else if (count !== undefined) {
    for (let index = 0n; index < count; index++) {
      yield [index, subject instanceof SizedInt ? new SizedInt(subject.type, index) : index];
    }
  } else if (subject !== undefined) {
    fail(`range: expected a list, a dict or an integer, found ${described(subject)}`);
  }
}
