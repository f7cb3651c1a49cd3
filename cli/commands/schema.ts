import { variablesShape } from '../../recipes/catalog';
import { pipelineShape } from '../../recipes/format/pipeline';
import { pkgfileShape } from '../../recipes/format/pkgfile';
import { recipeShape } from '../../recipes/format/recipe';
import { STEP_DEFINITIONS } from '../../recipes/format/step';
import { LOCK_SCHEMA } from '../../roots/lock/schema';

export const SCHEMAS = {
  'pkg.yaml': { description: 'How one package is built.', ...recipeShape.schema, definitions: STEP_DEFINITIONS },
  pipeline: { description: 'Steps that packages can use.', ...pipelineShape.schema, definitions: STEP_DEFINITIONS },
  Pkgfile: { description: 'The root of a tree of packages.', ...pkgfileShape.schema },
  'Pkgfile.lock': LOCK_SCHEMA,
  'vars.yaml': { description: 'Variables for this folder and those below it.', ...variablesShape.schema },
};

export function schema(file: keyof typeof SCHEMAS): void {
  const document = { $schema: 'http://json-schema.org/draft-07/schema#', title: `pkgsmith ${file}`, ...SCHEMAS[file] };
  console.log(JSON.stringify(document, null, 2));
}
