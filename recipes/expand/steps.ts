import { posix } from 'node:path';
import { PREFETCH_TOOLS, servingToolOf, type ToolName } from '../format/prefetch';
import { holds, type Names } from './condition';
import { enforceLimit, quoted, refuse, Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { Dependency } from '../format/dependency';
import type { UserAndGroup } from '../format/root-settings';
import type { WrittenStep } from '../format/step';
import { type PipelineContext, usePipeline } from './pipeline';
import type { PipelineLibrary } from '../load/pipeline-library';
import type { Place, LocatedString } from '../../lib/diagnostics/place';
import { type PlacedFolder, type PlacedSource, placeFolder, placeSource, type SourceContext } from './sources';
import { plainValues } from './variables';

export const WORKING_DIRECTORY = '/tmp/build';

/** The settings that a group passes down to its steps. */
interface Settings extends Pick<WrittenStep, 'cachePaths' | 'caches' | 'secrets' | 'ssh' | 'network'> {
  readonly directory: string;
  /** The names of the step and of the groups around it. */
  readonly labels: readonly string[];
  /** The places of the `uses` keys that this step was expanded from, innermost first. */
  readonly callers: readonly Place[];
}

/** A step that runs, with the settings that it inherits. */
export interface Step extends Omit<WrittenStep, 'sources'>, Settings {
  /** The sources that are downloaded. */
  readonly sources: readonly PlacedSource[];
  /** The sources that are folders of the build context. */
  readonly folders: readonly PlacedFolder[];
  /** The step's own variables and those of the steps before it. */
  readonly environment: ReadonlyMap<string, string>;
  /** The tools whose dependencies this step or an earlier one has prefetched. */
  readonly prefetchedTools: readonly ToolName[];
  /** The text before and after each instruction. By default `set -eou pipefail` comes before, and nothing after. */
  readonly frame?: readonly [before: string, after: string];
  /** The shell that runs the instructions, in place of the recipe's. */
  readonly shell?: string;
  /** The account that the step runs as. The default is root. */
  readonly user?: UserAndGroup;
  /** The place at which the recipe requests Linux capabilities beyond a container's default set. */
  readonly wantsPrivilege?: Place;
  /** Whether the step is one of melange's built-in splits, and only moves files from the main package to a subpackage. */
  readonly isSplit?: boolean;
  /** Whether the step stands for several splits, which it runs in one container. */
  readonly isJoined?: boolean;
  /** Whether the step only makes the output folder of one of a melange file's packages. */
  readonly isPackageFolder?: boolean;
  /** A cache mount at `path`. If the build has a context with the name `context`, that context is mounted instead. */
  readonly sharedCache?: { readonly path: string; readonly context: string };
}

const NO_WORK = {
  prepare: [],
  build: [],
  install: [],
  test: [],
  sources: [],
  folders: [],
  steps: [],
  labels: [],
  callers: [],
  prefetch: [],
  prefetchedTools: [],
  cachePaths: [],
  caches: [],
  secrets: [],
  ssh: [],
  given: new Map<never, Place>(),
  env: new Map<string, never>(),
  with: new Map<string, never>(),
  environment: new Map<string, never>(),
  name: undefined,
  if: undefined,
  workdir: undefined,
  network: undefined,
  sbom: undefined,
  uses: undefined,
};

/** Makes a step with no work and the given settings, for other recipe readers such as melange's. */
export const emptyStep = (at: Place, settings?: Partial<Step>): Step =>
  Object.assign({ at, directory: WORKING_DIRECTORY }, NO_WORK, settings);

export interface StepContext extends PipelineContext {
  readonly sources: SourceContext;
  readonly pipelines: PipelineLibrary;
}

interface Scope extends Settings {
  readonly environment: ReadonlyMap<string, string>;
  readonly inputs: ReadonlyMap<string, string>;
  readonly pipelines: readonly string[];
}

/** Expands groups and pipelines into a flat list of steps, and leaves out the steps whose condition is false. */
export class Expansion {
  readonly steps: Step[] = [];
  /** The packages that the pipelines need. */
  readonly install: LocatedString[] = [];
  readonly dependencies: Dependency[] = [];
  readonly skipped: Place[] = [];
  private count = 0;

  /** `environment` holds the variables of earlier steps, and receives those of the new steps. */
  constructor(
    written: readonly WrittenStep[],
    private readonly context: StepContext,
    diagnostics: Diagnostics,
    readonly environment = new Map<string, string>(),
    public prefetchedTools: readonly ToolName[] = [],
  ) {
    const none = {
      cachePaths: [],
      caches: [],
      secrets: [],
      ssh: [],
      labels: [],
      callers: [],
      pipelines: [],
      network: undefined,
    };
    this.expand(
      written,
      { ...none, directory: WORKING_DIRECTORY, environment, inputs: new Map() },
      diagnostics,
      environment,
    );
  }

  private expand(
    written: readonly WrittenStep[],
    outer: Scope,
    diagnostics: Diagnostics,
    environment = new Map(outer.environment),
  ): void {
    for (const step of written) {
      diagnostics.attempt(() => {
        enforceLimit('steps of a package', ++this.count, () => step.at);
        if (step.if && !holds(step.if, namesFor(this.context, outer.inputs))) return void this.skipped.push(step.at);
        const isGroup = step.given.has('uses') || step.given.has('steps');
        const own = isGroup ? new Map(environment) : environment;
        for (const [name, value] of plainValues(step.env)) own.set(name, value);
        const scope = { ...outer, ...settingsOf(step, outer), environment: new Map(own) };
        const [sources, folders] = [[] as PlacedSource[], [] as PlacedFolder[]];
        for (const source of step.sources)
          diagnostics.attempt(() =>
            source.kind === 'folder'
              ? folders.push(placeFolder(source, sources.length))
              : sources.push(placeSource(source, this.context.sources)),
          );
        for (const { tool, at } of step.prefetch) {
          this.prefetchedTools = [...new Set([...this.prefetchedTools, servingToolOf(tool)])];
          const { family } = this.context;
          if (family) this.install.push(...PREFETCH_TOOLS[tool][family].map((value) => ({ value, at })));
        }
        if (!isGroup || step.sources.length + step.prefetch.length > 0)
          this.steps.push({ ...step, ...scope, sources, folders, prefetchedTools: this.prefetchedTools });
        if (step.uses) this.use(step.uses, step, scope, diagnostics);
        else this.expand(step.steps, scope, diagnostics);
      });
    }
  }

  private use(uses: LocatedString, step: WrittenStep, scope: Scope, outerDiagnostics: Diagnostics): void {
    const pipelines = [...scope.pipelines, uses.value];
    if (scope.pipelines.includes(uses.value))
      refuse('Cycle', `pipeline cycle: ${pipelines.slice(pipelines.indexOf(uses.value)).join(' -> ')}`, uses.at);
    enforceLimit('pipeline nesting', pipelines.length, () => uses.at);
    const diagnostics = new Diagnostics();
    diagnostics.attempt(() => {
      const file = this.context.pipelines.get(uses);
      const nearMiss = this.context.pipelines.nearMiss(uses.value);
      if (nearMiss) diagnostics.warn('IgnoredFile', `the built-in pipeline runs, because ${nearMiss}`, uses.at);
      const { pipeline, inputs = new Map<string, string>() } =
        usePipeline(file, uses.at, step.with, this.context, diagnostics) ?? {};
      const [{ family }, needs] = [this.context, pipeline?.needs];
      const key = family && family !== 'apk' && needs?.given.has(family) ? family : 'install';
      const needed = (family || !file.isBuiltIn ? needs?.[key] : undefined) ?? [];
      this.install.push(...needed.filter(({ value }) => value));
      this.dependencies.push(...(pipeline?.needs?.dependencies ?? []));
      this.expand(
        pipeline?.steps ?? [],
        { ...scope, inputs, pipelines, callers: [uses.at, ...scope.callers] },
        diagnostics,
      );
    });
    // A diagnostic from inside the pipeline also points to the `uses` line.
    const isInside = (at?: Place): boolean =>
      at !== uses.at && ![...step.with.values()].some((given) => given.at === at);
    outerDiagnostics.add(
      [...diagnostics.errors, ...diagnostics.warnings].map((found) =>
        isInside(found.at) ? { ...found, related: [...(found.related ?? []), uses.at] } : found,
      ),
    );
  }
}

export function namesFor(
  { variables, metadata }: PipelineContext,
  inputs: ReadonlyMap<string, string> = new Map(),
): Names {
  const more = new Map([
    ['PKG_NAME', metadata.get('name')],
    ...Array.from(inputs, ([name, value]) => [`inputs.${name}`, value] as const),
  ]);
  return { get: (name) => more.get(name) ?? variables.get(name), names: () => [...more.keys(), ...variables.names()] };
}

function settingsOf(step: WrittenStep, outer: Settings): Settings {
  const { workdir } = step;
  const directory = posix.resolve(outer.directory, workdir?.value ?? '.');
  const isUnder = (path: string): boolean => `${path}/`.startsWith(`${WORKING_DIRECTORY}/`);
  if (workdir && !posix.isAbsolute(workdir.value) && isUnder(outer.directory) && !isUnder(directory)) {
    refuse(
      'PathLeavesFolder',
      `workdir ${quoted(workdir.value)} leaves ${WORKING_DIRECTORY}; give an absolute path if that is meant`,
      workdir.at,
    );
  }
  const label = step.name ?? step.uses;
  return {
    directory,
    network: step.network ?? outer.network,
    cachePaths: [...outer.cachePaths, ...step.cachePaths],
    caches: [...outer.caches, ...step.caches],
    secrets: [...outer.secrets, ...step.secrets],
    ssh: [...outer.ssh, ...step.ssh],
    labels: label ? [...outer.labels, label.value] : outer.labels,
    callers: outer.callers,
  };
}
