import { enforceLimit, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';

const TOKEN = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\$\{\{\s*[\w.-]+\s*\}\}|[=!]=|&&|\|\||[^\s()]+|[()]/gs;
const ESCAPES: Partial<Record<string, string>> = { n: '\n', t: '\t', '"': '"', "'": "'", '\\': '\\' };

/**
 * Evaluates a melange `if` after substitution. `&&` and `||` have equal precedence, and a remaining `${{name}}` is read
 * as an empty string.
 */
export function holds(condition: LocatedString): boolean {
  const tokens = (condition.value.match(TOKEN) ?? ([] as string[])).reverse();
  const expected = (what: string): never => {
    const found = tokens.length > 0 ? quoted(tokens.at(-1) ?? '') : 'its end';
    return refuse('BadCondition', `if: expected ${what} in ${quoted(condition.value)}, found ${found}`, condition);
  };
  const take = (...wanted: string[]): string | undefined =>
    wanted.includes(tokens.at(-1) ?? '') ? tokens.pop() : undefined;
  const operand = (): string => {
    if (!/^(".*"|'.*'|\$\{\{.*\}\})$/s.test(tokens.at(-1) ?? '')) expected('text in quotes');
    const token = tokens.pop() ?? '';
    return token.startsWith('$')
      ? ''
      : token.slice(1, -1).replace(/\\(.)/gs, (all, letter: string) => ESCAPES[letter] ?? all);
  };
  const term = (depth: number): boolean => {
    enforceLimit('template depth', depth, () => condition.at);
    if (take('(')) {
      const inner = chain(depth + 1);
      return take(')') ? inner : expected('")"');
    }
    const left = operand();
    const wantsEqual = (take('==', '!=') ?? expected('== or !=')) === '==';
    return (left === operand()) === wantsEqual;
  };
  const chain = (depth: number): boolean => {
    let result = term(depth);
    for (let operator; (operator = take('&&', '||'));) {
      const next = term(depth);
      result = operator === '&&' ? result && next : result || next;
    }
    return result;
  };
  const result = chain(0);
  return tokens.length === 0 ? result : expected('&& or ||');
}
