import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { LIMITS } from '../../lib/diagnostics/limits';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import type { LocatedString } from '../../lib/diagnostics/place';
import { BUILD_ARG_PREFIX } from './variables';

export interface Names {
  get(name: string): string | undefined;
  names(): string[];
}

const TOKEN = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[\w.-]+|==|!=|&&|\|\||\S/gs;

const isTrue = (value: string): boolean => !['', '0', 'false'].includes(value);

/** Evaluates a step's `if`. The operators do not short-circuit, so that a misspelt name is reported even after `||`. */
export function holds(condition: LocatedString, variables: Names): boolean {
  const tokens = condition.value.match(TOKEN) ?? [];
  let position = 0;
  const fail = (message: string): never => refuse('BadCondition', `if: ${message}`, condition);
  const take = (token: string): boolean => tokens[position] === token && ++position > 0;
  const unexpected = (wanted: string): never =>
    fail(`expected ${wanted}, found ${position < tokens.length ? quoted(tokens[position] ?? '') : 'the end'}`);

  const operand = (depth: number): string => {
    if (depth > LIMITS['template depth'].most) fail('it is nested too deeply');
    if (take('!')) return String(!isTrue(operand(depth + 1)));
    if (take('(')) {
      const value = either(depth + 1);
      return take(')') ? value : unexpected('")"');
    }
    const token = tokens[position] ?? '';
    if (!/^(["'].|[a-zA-Z_])/s.test(token)) unexpected('a variable or a quoted string');
    position++;
    if (/^["']/.test(token)) return token.slice(1, -1).replace(/\\(.)/gs, '$1');
    const value = variables.get(token) ?? (token.startsWith(BUILD_ARG_PREFIX) ? '' : /^(true|false)$/.exec(token)?.[0]);
    return (
      value ?? fail(`unknown variable ${quoted(token)}${didYouMean(token, variables.names()) || '; text needs quotes'}`)
    );
  };
  const comparison = (depth: number): string => {
    const left = operand(depth);
    return take('==') ? String(left === operand(depth)) : take('!=') ? String(left !== operand(depth)) : left;
  };
  const chain =
    (operator: '&&' | '||', part: (depth: number) => string) =>
    (depth: number): string => {
      const values = [part(depth)];
      while (take(operator)) values.push(part(depth));
      return values.length === 1
        ? (values[0] ?? '')
        : String(operator === '&&' ? values.every(isTrue) : values.some(isTrue));
    };
  const either = chain('||', chain('&&', comparison));

  const result = either(0);
  return position < tokens.length ? unexpected('==, !=, && or ||') : isTrue(result);
}
