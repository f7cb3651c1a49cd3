import { resetBudget } from '../budget';
import type { Functions } from '../call';
import type { Rendering } from '../output';
import { executeTemplate } from './execute';
import { lookUpFunction } from '../functions';
import { parseTemplate } from './parse';
import type { Value } from '../values';

/** Renders a Go template. Source and output hold bytes. Throws a TemplateError. */
export function renderGoTemplate(name: string, source: string, data: Value, extra: Functions = {}): Rendering {
  resetBudget();
  const template = parseTemplate(name, source, (word) => lookUpFunction(word, extra));
  return executeTemplate(template, data);
}
