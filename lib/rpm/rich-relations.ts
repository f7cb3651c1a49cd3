// Boolean expressions of RPM relations, as in `(mariadb or (postgresql >= 15 and pgbouncer))`.
import { parseRpmRelation } from './relations';

/** An operator with its operands. An operand is another expression, or the text of a plain relation. */
export interface RichRelation {
  readonly operator: string;
  readonly operands: readonly (RichRelation | string)[];
}

/** The sequences of operators that one pair of parentheses may hold. */
const OPERATOR_SEQUENCE = /^((and|or|with)( \2)*|without|(if|unless)( else)?)?$/;
const OPERATOR = /^(and|or|with|without|if|unless|else)$/;
/** A token is a parenthesis or a word. A word may have parentheses of its own, as `pkgconfig(zlib)` does. */
const TOKEN = /[^\s()]+(?:\([^\s()]*\)[^\s()]*)*|[()]/g;

/** Parses an expression. The result is undefined if the text is not a valid one. */
export function parseRichRelation(text: string): RichRelation | undefined {
  const tokens: string[] = text.match(TOKEN) ?? [];
  const readPlain = (): string | undefined => {
    const length = /^(<=|>=|<|>|=)$/.test(tokens[1] ?? '') ? 3 : 1;
    const plain = tokens.splice(0, length).join(' ');
    const parsed = parseRpmRelation(plain);
    // rpm wants spaces around a comparison, and would take `a>=1` for a name.
    return parsed && !OPERATOR.test(parsed.name) && (length === 3 || !parsed.operator) ? plain : undefined;
  };
  const readGroup = (): RichRelation | undefined => {
    const [operands, operators] = [[] as (RichRelation | string)[], [] as string[]];
    for (let token = tokens.shift(); token !== ')'; token = tokens.shift()) {
      if (operands.length > 0) operators.push(token ?? 'end');
      const operand = tokens[0] === '(' ? readGroup() : readPlain();
      if (!operand) return undefined;
      operands.push(operand);
    }
    return OPERATOR_SEQUENCE.test(operators.join(' ')) ? { operator: operators[0] ?? 'and', operands } : undefined;
  };
  const whole = tokens[0] === '(' ? readGroup() : undefined;
  return tokens.length === 0 ? whole : undefined;
}

/**
 * Lists the plain relations that may have to be met for a requirement to hold. The conditions of `if` and `unless`, and
 * the operand after `without`, are not among them.
 */
export function plainRelationsIn(requirement: string): string[] {
  const within = (part: RichRelation | string): string[] => {
    if (typeof part === 'string') return [part];
    const hasCondition = ['if', 'unless', 'without'].includes(part.operator);
    return part.operands.filter((_, index) => !hasCondition || index !== 1).flatMap(within);
  };
  return within(parseRichRelation(requirement) ?? requirement);
}
