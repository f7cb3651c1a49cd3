import { dependencyShape } from './dependency';
import { defaulted, flag, list, map, optional, record, text, type ValueOf } from './shape';
import { stepShape } from './step';

const inputShape = record('an input', {
  description: optional(text, 'What it is for.'),
  required: defaulted(flag, false, 'A step that uses the pipeline must give it a value.'),
  default: optional(text, 'Its value when it is left out or empty.'),
});

const needsShape = record('needs', {
  install: list(text, "Alpine packages that join the package's own."),
  deb: list(text, 'Debian packages that take the place of "install" in a root of DEBs.'),
  rpm: list(text, 'RPMs or their capabilities, which take the place of "install" in a root of RPMs.'),
  dependencies: list(dependencyShape, "Dependencies that join the package's own."),
});

export const pipelineShape = record('a pipeline', {
  description: optional(text, 'What it does.'),
  inputs: map(inputShape, 'What "with" may give it. Its strings read them as {{inputs.NAME}}.'),
  needs: optional(needsShape, 'What it needs in the build.'),
  steps: list(stepShape, 'The work, in order.'),
});

export type Pipeline = ValueOf<typeof pipelineShape>;
