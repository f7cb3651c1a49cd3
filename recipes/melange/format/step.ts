import type { LocatedString } from '../../../lib/diagnostics/place';
import {
  defaulted,
  flag,
  list,
  map,
  optional,
  record,
  type Shape,
  text,
  type ValueOf,
  wholeNumber,
  type Written,
} from '../../format/shape';
import { environment } from '../../format/step';

const inputShape = record('an input', {
  description: optional(text, 'What it is for.'),
  default: optional(text, 'Its value when it is left out or empty.'),
  required: defaulted(flag, false, 'A step that uses the pipeline must give it a value.'),
});
const needsShape = record('needs', { packages: list(text, 'Packages that join the root.') });
const assertionsShape = record('assertions', {
  'required-steps': defaulted(wholeNumber, 0, 'How many of the nested steps must run.'),
});

interface StepKeys {
  if: LocatedString | undefined;
  name: LocatedString | undefined;
  uses: LocatedString | undefined;
  with: ReadonlyMap<string, LocatedString>;
  runs: LocatedString | undefined;
  pipeline: readonly MelangeStep[];
  inputs: ReadonlyMap<string, ValueOf<typeof inputShape>>;
  needs: ValueOf<typeof needsShape> | undefined;
  label: LocatedString | undefined;
  assertions: ValueOf<typeof assertionsShape> | undefined;
  'working-directory': LocatedString | undefined;
  environment: ReadonlyMap<string, LocatedString>;
}

/** A step of a melange file. A pipeline file has the same form as a step. */
export type MelangeStep = Readonly<Written<StepKeys>>;

export const stepShape: Shape<MelangeStep> = {
  schema: {},
  read: (node, diagnostics, name) => written.read(node, diagnostics, name),
};

const written = record<StepKeys>('a step', {
  if: optional(text, 'If it is false, the step does not run.'),
  name: optional(text, 'Shown in the progress output.'),
  uses: optional(text, 'A pipeline to run.'),
  with: map(text, "The pipeline's inputs."),
  runs: optional(text, 'A shell script.'),
  pipeline: list(stepShape, 'Steps that run after the script.'),
  inputs: map(inputShape, 'What "with" may give.'),
  needs: optional(needsShape, 'What must be in the root.'),
  label: optional(text, 'It has no effect.'),
  assertions: optional(assertionsShape, 'What must hold after the step.'),
  'working-directory': optional(text, 'Absolute, or relative to /home/build.'),
  environment: environment('Variables for this step and its nested ones.'),
});
