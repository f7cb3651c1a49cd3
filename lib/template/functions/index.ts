import { didYouMean } from '../../diagnostics/suggestions';
import type { Functions } from '../call';
import { fail } from '../error';
import type { Callable } from '../values';
import { builtinFunctions } from './builtins';
import { defaultFunctions } from './defaults';
import { dictFunctions } from './dicts';
import { durationFunctions } from './durations';
import { encodingFunctions } from './encoding';
import { jsonFunctions } from './json';
import { letterCaseFunctions } from './letter-case';
import { listFunctions } from './lists';
import { numberFunctions } from './numbers';
import { pathFunctions } from './paths';
import { REFUSED } from './refused';
import { regexFunctions } from './regex';
import { semverFunctions } from './semver';
import { stringFunctions } from './strings';
import { urlFunctions } from './urls';

const GROUPS = [
  builtinFunctions,
  stringFunctions,
  letterCaseFunctions,
  regexFunctions,
  defaultFunctions,
  numberFunctions,
  listFunctions,
  dictFunctions,
  jsonFunctions,
  encodingFunctions,
  pathFunctions,
  urlFunctions,
  semverFunctions,
  durationFunctions,
];

// The functions are kept in a Map, so that no name in a template reaches Object.prototype.
export const FUNCTIONS: ReadonlyMap<string, Callable> = new Map(GROUPS.flatMap((group) => Object.entries(group)));

export function lookUpFunction(name: string, extra: Functions = {}): Callable {
  if (REFUSED.has(name)) fail(`function "${name}" is refused: ${REFUSED.get(name)}`);
  const callable = Object.hasOwn(extra, name) ? extra[name] : FUNCTIONS.get(name);
  return callable ?? fail(`function "${name}" is not defined${didYouMean(name, FUNCTIONS.keys())}`);
}
