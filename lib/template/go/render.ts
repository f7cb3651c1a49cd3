import type { Bytes } from '../bytes';
import { Budget } from '../budget';
import type { Functions } from '../call';
import type { Rendering } from '../output';
import { executeTemplate } from './execute';
import { lookUpFunction } from '../functions';
import { parseTemplate } from './parse';
import type { Value } from '../values';

/** Renders a Go template. Throws a TemplateError. */
export function renderGoTemplate(name: string, source: Bytes, data: Value, extra: Functions = {}): Rendering {
  const budget = new Budget();
  const template = parseTemplate(name, source, (word) => lookUpFunction(word, extra), budget);
  return executeTemplate(template, data, budget);
}
