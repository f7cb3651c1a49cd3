import type { Bytes } from './bytes';
import type { Budget } from './budget';
import { fail, MissingValueError, ValueError } from './error';
import { ANY, type Callable, Dict, isNil, List, type Parameter, typeOf, type Value } from './values';

interface Arguments {
  string: Bytes;
  int: number;
  float64: number;
  bool: boolean;
  dict: Dict;
  any: Value;
}

type ArgumentsFor<Parameters extends readonly Parameter[]> = {
  -readonly [I in keyof Parameters]: Arguments[Parameters[I]];
};

export type Functions = Readonly<Record<string, Callable>>;

/**
 * Defines a template function with a fixed number of parameters. `body` gets the arguments, and then the render's
 * budget.
 */
export function fixed<const Parameters extends readonly Parameter[]>(
  parameters: Parameters,
  body: (...args: [...ArgumentsFor<Parameters>, Budget]) => Value,
): Callable {
  return { parameters, call: (args, budget) => body(...(args as ArgumentsFor<Parameters>), budget) };
}

/**
 * Defines a variadic template function. `body` gets the fixed arguments, the remaining arguments as one array, and then
 * the budget.
 */
export function variadic<const Parameters extends readonly Parameter[], Rest extends Parameter>(
  parameters: Parameters,
  rest: Rest,
  body: (...args: [...ArgumentsFor<Parameters>, Arguments[Rest][], Budget]) => Value,
): Callable {
  const call = (args: readonly unknown[], budget: Budget): Value => {
    const named = args.slice(0, parameters.length) as ArgumentsFor<Parameters>;
    return body(...named, args.slice(parameters.length) as Arguments[Rest][], budget);
  };
  return { parameters, rest, call };
}

/**
 * Adds the alias `mustFoo` for each function `foo`. It is for the functions whose two forms in Sprig both fail the
 * template on an error.
 */
export function withMustForms(functions: Functions): Functions {
  const mustName = (name: string): string => `must${name.charAt(0).toUpperCase()}${name.slice(1)}`;
  return {
    ...functions,
    ...Object.fromEntries(Object.entries(functions).map(([name, body]) => [mustName(name), body])),
  };
}

export function checkArity(name: string, { parameters, rest }: Callable, count: number): void {
  if (rest ? count >= parameters.length : count === parameters.length) return;
  fail(
    `${name}: expected ${parameters.length}${rest ? ' or more' : ''} argument${parameters.length === 1 && !rest ? '' : 's'}, found ${count}`,
  );
}

export function parameterAt({ parameters, rest = 'any' }: Callable, index: number): Parameter {
  return parameters[index] ?? rest;
}

export function invoke(name: string, callable: Callable, values: readonly Value[], budget: Budget): Value {
  try {
    return checkedCall(name, callable, values, budget);
  } catch (error) {
    throw error instanceof ValueError && values.some(isNil) ? new MissingValueError(error.message) : error;
  }
}

/**
 * Checks the types of the arguments, and calls the function. As in Go, no argument is converted: it must have exactly
 * the parameter's type, or the call fails.
 */
function checkedCall(name: string, callable: Callable, values: readonly Value[], budget: Budget): Value {
  const args = values.map((value, index) => {
    spendOn(value, budget);
    const parameter = parameterAt(callable, index);
    if (parameter === 'any') return value ?? null;
    const type = parameter === 'dict' ? `map[string]${ANY}` : parameter;
    if (parameter === 'dict' && value === undefined) return new Dict(new Map(), ANY, type, true);
    if (typeOf(value) !== type) {
      fail(`${name} expects ${type} as argument ${index + 1}, but got ${isNil(value) ? 'no value' : typeOf(value)}`);
    }
    return parameter === 'int' ? Number(value) : value;
  });
  const result = callable.call(args, budget);
  spendOn(result, budget);
  return result;
}

function spendOn(value: Value, budget: Budget): void {
  if (typeof value === 'string') budget.spendOnBytes(value.length);
  else if (value instanceof List) budget.spend(value.items.length / 8);
  else if (value instanceof Dict) budget.spend(value.entries.size / 8);
}
