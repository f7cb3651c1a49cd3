import type { Info } from 'spdx-expression-parse';

const LONGEST = 2000;

/**
 * Parses an SPDX licence expression, or returns undefined for other text. The parser is loaded on first use, because
 * only builds that make packages need it.
 */
export function parseLicense(expression: string): Info | undefined {
  const parse = require('spdx-expression-parse') as typeof import('spdx-expression-parse');
  try {
    return expression.length <= LONGEST ? parse(expression) : undefined;
  } catch {
    return undefined;
  }
}
