import { didYouMean } from '../../nearest';
import type { Functions } from '../call';
import { fail } from '../error';
import type { Callable } from '../values';
import { builtinFunctions } from './builtins';
import { defaultFunctions } from './defaults';
import { letterCaseFunctions } from './letter-case';
import { stringFunctions } from './strings';

// A Map, so that no name reaches Object.prototype.
export const FUNCTIONS: ReadonlyMap<string, Callable> = new Map(
  [builtinFunctions, stringFunctions, letterCaseFunctions, defaultFunctions].flatMap((group) => Object.entries(group)),
);

export function lookUpFunction(name: string, extra: Functions = {}): Callable {
  const callable = Object.hasOwn(extra, name) ? extra[name] : FUNCTIONS.get(name);
  return callable ?? fail(`function "${name}" is not defined${didYouMean(name, FUNCTIONS.keys())}`);
}
