import type { Info } from 'spdx-expression-parse';

const LONGEST = 2000;

/** Parses an SPDX licence expression, or gives undefined for other text. Only builds that package load the parser. */
export function parseLicense(expression: string): Info | undefined {
  const parse = require('spdx-expression-parse') as typeof import('spdx-expression-parse');
  try {
    return expression.length <= LONGEST ? parse(expression) : undefined;
  } catch {
    return undefined;
  }
}
