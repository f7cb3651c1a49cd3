// Turns the nested steps of a melange file into the plain steps that the compiler runs.
import { posix } from 'node:path';
import type { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import type { SourceContext } from '../expand/sources';
import { emptyStep, type Step } from '../expand/steps';
import { instructionOf } from './comments';
import { CACHE_FOLDER, runs } from './compile';
import type { CompiledStep } from './compile-steps';
import { substituteFor } from './sources';
import { WORKSPACE } from './variables';

const PATH = '/usr/local/sbin:/usr/local/bin:/usr/bin:/usr/sbin:/sbin:/bin';
/**
 * The text before and after each script. The blank line ends a command whose last line ends with a backslash. `exit 0`
 * keeps the step from failing if the script ends with a false `a && b`.
 */
const FRAME = ['set -eo pipefail\n', '\n\nexit 0'] as const;
export const SHARED_CACHE = { path: CACHE_FOLDER, context: 'melange-cache' };

/** The settings that all steps of a build or a test share. */
export interface StepSettings extends Pick<Step, 'user' | 'wantsPrivilege' | 'secrets'> {
  readonly mirrors: SourceContext['mirrors'];
  /** These variables win over the package's variables, but not over PATH. */
  readonly variables?: ReadonlyMap<string, string>;
}

type Inherited = Pick<Step, 'environment' | 'labels' | 'callers' | 'isSplit'> & {
  /**
   * The place to show for a step inside a built-in, which is the line that uses the built-in. The built-in's own lines
   * would not help the user.
   */
  readonly shownAt?: Place;
};

/**
 * Whether a step is a built-in split that only moves files out of the main package, and so can share a container with
 * other such splits. `split/debug`, `split/bin` and a split with the input `package` can also move files that an
 * earlier split has moved. Sharing a container would change their result, because a move keeps hard links only among
 * files that were written in the same container.
 */
const onlyMovesFromMain = ({ isBuiltIn, uses, values }: CompiledStep): boolean =>
  isBuiltIn && /^split\/(?!debug$|bin$)/.test(uses?.value ?? '') && !values.get('package')?.value;

export class StepWriter {
  readonly steps: Step[] = [];
  private readonly scripts: { readonly written: string; readonly instruction: LocatedString }[] = [];

  constructor(
    private readonly settings: StepSettings,
    private readonly diagnostics: Diagnostics,
  ) {}

  addFolder(directory: string, at: Place): void {
    this.steps.push(emptyStep(at, { directory, user: this.settings.user, isPackageFolder: true }));
  }

  addAll(steps: readonly CompiledStep[], labels: readonly string[] = []): this {
    const environment = new Map([...(this.settings.variables ?? []), ['PATH', PATH]]);
    for (const step of steps)
      this.diagnostics.attempt(() => runs(step) && this.add(step, { environment, labels, callers: [] }));
    return this;
  }

  /** Whether a script has this word outside its comments. */
  mentions(word: string): boolean {
    return this.scripts.some(({ written, instruction }) => written.includes(word) && instruction.value.includes(word));
  }

  private add(step: CompiledStep, outer: Inherited): void {
    const { uses, assertions } = step;
    const label = outer.shownAt ? undefined : (step.name ?? uses)?.value;
    const inherited: Inherited = {
      environment:
        step.environment.size === 0
          ? outer.environment
          : new Map([
              ...outer.environment,
              ...Array.from(step.environment, ([name, { value }]) => [name, value] as const),
            ]),
      labels: label ? [...outer.labels, label] : outer.labels,
      callers: uses && !step.isBuiltIn ? [uses.at, ...outer.callers] : outer.callers,
      isSplit: outer.isSplit || onlyMovesFromMain(step),
      shownAt: outer.shownAt ?? (step.isBuiltIn ? uses?.at : undefined),
    };
    const directory = posix.resolve(WORKSPACE, step['working-directory']?.value ?? '');
    const start = this.steps.length;
    const substitute = substituteFor(step, this.settings.mirrors, this.diagnostics);
    if (substitute) {
      const { source, folder, script } = substitute;
      this.steps.push(this.stepIn(posix.resolve(directory, folder), step.at, inherited, { sources: [source] }));
      if (script) this.addScript({ value: script, at: step.at }, directory, inherited);
    } else {
      if (step.runs) this.addScript(step.runs, directory, inherited);
      const children = step.children.filter(runs);
      for (const child of children) this.add(child, inherited);
      const required = assertions?.['required-steps'];
      if (assertions && required !== children.length)
        this.diagnostics.error(
          'FailedAssertion',
          `${required} of these steps must run, and ${children.length} would`,
          assertions.at,
          inherited.callers,
        );
    }
    // Even a step without a script makes its directory.
    if (directory !== WORKSPACE && this.steps[start]?.directory !== directory)
      this.steps.splice(start, 0, emptyStep(step.at, { directory, user: this.settings.user }));
  }

  private addScript({ value, at }: LocatedString, directory: string, inherited: Inherited): void {
    const shownAt = inherited.shownAt ?? at;
    const instruction = instructionOf(value, shownAt);
    if (instruction) this.scripts.push({ written: value, instruction });
    const work = { build: instruction ? [instruction] : [], secrets: this.settings.secrets };
    this.steps.push(this.stepIn(directory, shownAt, inherited, work));
  }

  private stepIn(
    directory: string,
    at: Place,
    { environment, labels, callers, isSplit }: Inherited,
    work: Partial<Step>,
  ): Step {
    const { user, wantsPrivilege } = this.settings;
    return emptyStep(at, {
      directory,
      environment,
      labels,
      callers,
      isSplit,
      user,
      wantsPrivilege,
      network: 'default',
      frame: FRAME,
      sharedCache: SHARED_CACHE,
      ...work,
    });
  }
}
