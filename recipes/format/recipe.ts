import { dependencyShape } from './dependency';
import { defaulted, list, oneOf, optional, record, refined, required, text, type ValueOf } from './shape';
import { stepShape } from './step';

const finalizeShape = record('a finalize entry', {
  from: optional(text, 'A file, or a directory whose contents are taken. Default: /'),
  to: optional(text, 'Where it goes in the result. Default: /'),
});

const written = record('a package', {
  name: required(text, 'The name by which targets and other packages refer to it.'),
  variant: defaulted(
    oneOf('alpine', 'scratch'),
    'alpine',
    'The base of the build: Alpine Linux with bash, or nothing.',
  ),
  shell: optional(text, 'The shell that runs the instructions. Default: /bin/sh'),
  buildPlatform: optional(text, 'The platform that the instructions run on. Default: the target platform.'),
  install: list(text, 'Alpine packages to install before the steps.'),
  dependencies: list(dependencyShape, 'What is put into the build, in this order. Later files win.'),
  steps: list(stepShape, 'The work, in order.'),
  finalize: list(finalizeShape, 'What is copied from the build into the result.'),
});

export const recipeShape = refined(written, (recipe, report) => {
  if (!recipe.given.has('variant')) {
    report.warn('MissingVariant', 'no "variant" is given, so it is alpine; say alpine or scratch', recipe.name.at);
  }
  if (recipe.steps.length > 0 && recipe.finalize.length === 0) {
    report.error('a package with "steps" needs "finalize", or its result would be empty', recipe.given.get('steps'));
  }
  return recipe;
});

export type Recipe = ValueOf<typeof recipeShape>;
export type Finalize = ValueOf<typeof finalizeShape>;
