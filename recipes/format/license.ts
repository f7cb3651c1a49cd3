import type { Info } from 'spdx-expression-parse';

const LONGEST = 2000;

/** Undefined if the text is no SPDX licence expression. The parser is loaded only by builds that package. */
export function parseLicense(expression: string): Info | undefined {
  const parse = require('spdx-expression-parse') as typeof import('spdx-expression-parse');
  try {
    return expression.length <= LONGEST ? parse(expression) : undefined;
  } catch {
    return undefined;
  }
}
