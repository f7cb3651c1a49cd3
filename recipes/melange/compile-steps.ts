// Expands each `uses` of a melange file, and runs the late substitution pass on the steps.
import { type Diagnostics, enforceLimit, InputError, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import { once } from '../../lib/io/once';
import type { MelangeStep } from './format/step';
import { isPrivatePart, type MelangeLibrary } from './library';
import { type Names, Scope, type Substituter } from './substitution';

/**
 * A step that is merged with the pipeline that it uses, and whose substitutions are done. Steps with a false `if` are
 * kept.
 */
export interface CompiledStep extends Omit<MelangeStep, 'with' | 'pipeline' | 'needs'> {
  /** The values of the inputs, from `with` or else from the defaults. */
  readonly values: ReadonlyMap<string, LocatedString>;
  readonly needs?: readonly LocatedString[];
  readonly children: readonly CompiledStep[];
  readonly isBuiltIn: boolean;
}

const HASH_LENGTHS = new Map([
  ['expected-sha256', 64],
  ['expected-sha512', 128],
  ['expected-commit', 40],
]);

function checkKeys({ given, uses, runs }: MelangeStep): void {
  if (given.has('with') && !uses) refuse('MissingKey', '"with" needs "uses"', given.get('with'));
  if (uses && runs)
    refuse(
      'ConflictingKeys',
      'a step with "uses" cannot have "runs"; put that into a step of its own',
      given.get('runs'),
    );
}

const givenKeysOf = once(
  (step: MelangeStep): Partial<MelangeStep> =>
    Object.fromEntries(Array.from(step.given.keys(), (key) => [key, step[key]])),
  new WeakMap(),
);

/** Merges a step with the pipeline that it uses. The pipeline's keys win, except for the name. */
function laidOver(step: MelangeStep, pipeline: MelangeStep): MelangeStep {
  return {
    ...step,
    ...givenKeysOf(pipeline),
    name: step.name,
    uses: step.uses,
    with: step.with,
    environment:
      step.environment.size === 0 ? pipeline.environment : new Map([...step.environment, ...pipeline.environment]),
  };
}

/** Compiles the steps of one file. */
export class StepCompiler {
  private count = 0;

  constructor(
    private readonly library: MelangeLibrary,
    private readonly substituter: Substituter,
    private readonly diagnostics: Diagnostics,
    /**
     * Whether to reject invalid combinations of keys. melange checks them only in the build steps of the file itself.
     */
    private readonly checksKeys: boolean,
    private readonly skipsScripts = false,
  ) {}

  compile(steps: readonly MelangeStep[], names: Names): CompiledStep[] {
    return steps.flatMap((step) => this.diagnostics.attempt(() => this.compileStep(step, names, undefined, [])) ?? []);
  }

  /**
   * Compiles one step. `outerDirectory` is the enclosing step's working directory, and `path` lists the pipelines that
   * are being expanded.
   */
  private compileStep(
    written: MelangeStep,
    outer: Names,
    outerDirectory: LocatedString | undefined,
    path: readonly string[],
    isInBuiltIn = false,
  ): CompiledStep {
    enforceLimit('steps of a package', ++this.count, () => written.at);
    if (this.checksKeys && path.length === 0) checkKeys(written);
    const { uses } = written;
    if (uses && written.pipeline.length > 0)
      this.diagnostics.warn(
        'IgnoredKey',
        `${quoted(uses.value)} does not run, because the step has a "pipeline" of its own`,
        uses.at,
      );
    if (!uses || written.pipeline.length > 0) return this.settle(written, false, outer, outerDirectory, path);
    // A built-in's use of an internal pipeline is not checked. Built-ins have no cycles, and the internal pipeline may
    // share its name with a pipeline of the tree that is in `path`.
    if (path.includes(uses.value) && !(isInBuiltIn && isPrivatePart(uses.value)))
      refuse('Cycle', `pipeline cycle: ${[...path.slice(path.indexOf(uses.value)), uses.value].join(' -> ')}`, uses.at);
    enforceLimit('pipeline nesting', path.length + 1, () => uses.at);
    try {
      const { step, isBuiltIn, warnings } = this.library.get(uses, isInBuiltIn);
      this.diagnostics.add(warnings);
      for (const [name, { at }] of written.with) {
        if (!step.inputs.has(name))
          refuse(
            'BadPipelineInput',
            `${quoted(uses.value)} has no input ${quoted(name)}${didYouMean(name, step.inputs.keys())}`,
            at,
          );
      }
      return this.settle(laidOver(written, step), isBuiltIn, outer, outerDirectory, [...path, uses.value]);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // An error from inside the pipeline also points to the `uses` line.
      const isInside = (at?: Place): boolean => !at || !written.at.contains(at);
      throw new InputError(
        error.diagnostics.map((fault) =>
          isInside(fault.at) ? { ...fault, related: [...(fault.related ?? []), uses.at] } : fault,
        ),
      );
    }
  }

  private settle(
    step: MelangeStep,
    isBuiltIn: boolean,
    outer: Names,
    outerDirectory: LocatedString | undefined,
    path: readonly string[],
  ): CompiledStep {
    const inputs = this.inputsOf(step);
    const own = new Map(Array.from(inputs, ([name, text]) => [`inputs.${name}`, text]));
    const names = own.size > 0 ? this.scopeOf(step, own, outer) : outer;
    const late = (text: LocatedString | undefined): LocatedString | undefined =>
      text && this.substituter.late(text, names);
    const values = new Map(
      Array.from(inputs, ([name, { at }]) => [name, { value: names.get(`inputs.${name}`) ?? '', at }]),
    );
    for (const [name, length] of HASH_LENGTHS) {
      const hash = step.inputs.has(name) ? values.get(name) : undefined;
      if (hash?.value && !(hash.value.length === length && /^[\da-f]+$/i.test(hash.value)))
        refuse(
          'BadValue',
          `${name}: expected ${length} hexadecimal digits, found ${hash.value.length} characters: ${quoted(hash.value)}`,
          hash,
        );
    }
    const directory = late(step['working-directory']) ?? outerDirectory;
    return {
      at: step.at,
      given: step.given,
      name: step.name,
      label: step.label,
      uses: step.uses,
      inputs: step.inputs,
      assertions: step.assertions,
      environment: step.environment,
      values,
      isBuiltIn,
      needs: step.needs?.packages.map((name) => this.substituter.late(name, names)),
      'working-directory': directory,
      runs: this.skipsScripts ? undefined : late(step.runs),
      if: step.if && this.substituter.late(step.if, names, (value) => JSON.stringify(value)),
      children: step.pipeline.map((child) =>
        this.compileStep(child, names, directory?.value ? directory : undefined, path, isBuiltIn),
      ),
    };
  }

  /**
   * Returns a step's inputs. An input that is missing or empty gets its default, and never the value of an enclosing
   * pipeline's input.
   */
  private inputsOf({ with: given, inputs: declared, uses, at }: MelangeStep): Map<string, LocatedString> {
    const inputs = new Map(given);
    for (const [name, input] of declared) {
      if (!inputs.get(name)?.value) inputs.set(name, input.default ?? { value: '', at });
      if (input.required && !inputs.get(name)?.value)
        refuse(
          'BadPipelineInput',
          `${quoted(uses?.value ?? 'this step')} needs the input ${quoted(name)} under "with"`,
          uses?.at ?? at,
        );
    }
    return inputs;
  }

  /**
   * Makes the scope for a step's substitutions. In a `with` value, a name refers first to the caller's inputs, and then
   * to the step's other inputs. In a default, a name refers first to the inputs of the default's own pipeline.
   */
  private scopeOf(step: MelangeStep, own: ReadonlyMap<string, LocatedString>, outer: Names): Names {
    const beside = new Scope(this.substituter, own, outer);
    const asCaller = { get: (name: string) => outer.get(name) ?? beside.get(name), keys: () => beside.keys() };
    const given = [...step.with].flatMap(([name, text]) =>
      text.value ? [[`inputs.${name}`, this.substituter.late(text, asCaller).value] as const] : [],
    );
    return new Scope(this.substituter, new Map<string, LocatedString | string>([...own, ...given]), outer);
  }
}
