import type { Compiled } from '../compiler/finish';
import type { WarningSource } from '../compiler/follow-ups';
import type { CompileOptions } from '../compiler/options';
import { type Diagnostic, InputError } from '../lib/diagnostics/diagnostics';
import { partsIn } from '../llb/definition';
import { downloadsIn } from '../llb/downloads';
import type { State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import { DownloadFailures } from './downloads';
import { failedInstruction, faultsBehind, hintsFor } from './failed-step';
import { canRetryOtherDownload } from './other-downloads';
import { readPackagingWarnings } from './packaging-warnings';
import { buildInTurn } from './parts';
import type { BuildRequest } from './request';
import type { PlanRoots } from '../roots/in-daemon/plan-roots';
import { StageMemory } from '../compiler/stages';

/** The error for an op that has failed and that a retry will not fix. `state` is the graph that contains the op. */
export class FailedBuild extends Error {
  constructor(
    readonly state: State,
    override readonly cause: Error,
    /** Whether the graph is the plan's result, and not a partial graph that was built on the way to the result. */
    readonly isResult: boolean,
  ) {
    super(cause.message);
  }
}

/** A plan's result: its ref in the daemon, its graph and its warnings. */
export interface Solved {
  readonly ref: string;
  readonly state: State;
  readonly warnings: readonly Diagnostic[];
}

/** Makes a graph. A part of the plan may reuse the stages that earlier parts have compiled. */
type MakeGraph = (options: CompileOptions, memory: StageMemory) => Compiled;

/** Solves the graphs of one plan. After a failed download it makes the graph again, with a mirror or for another attempt. */
export class Solver {
  private readonly failures: DownloadFailures;
  private memory = new StageMemory();
  /** The melange files whose joined splits have failed. They run again one by one, to find the split at fault. */
  private readonly splitsApart = new Set<Package>();

  constructor(
    private readonly request: BuildRequest,
    private readonly given: Omit<CompileOptions, keyof PlanRoots['options']>,
    private readonly roots: PlanRoots,
    private readonly warn: (warnings: readonly Diagnostic[]) => Promise<void>,
  ) {
    this.failures = new DownloadFailures(request.gateway, request.retries);
  }

  get options(): CompileOptions {
    const { errors, unpacked } = this.failures;
    return {
      ...this.given,
      ...this.roots.options,
      splitsApart: (pkg) => this.splitsApart.has(pkg),
      failedAddresses: new Set(errors.keys()),
      attempts: new Map(this.request.retries.attempts),
      isUnpackedByDaemon: (pin) => unpacked.has(pin) || (this.given.isUnpackedByDaemon?.(pin) ?? false),
    };
  }

  read(ref: string, path: string): Promise<Buffer> {
    return this.request.gateway.readFile(ref, path);
  }

  /** Sends a graph to the daemon and returns its ref. The daemon builds the graph at once only if `evaluate` is set. */
  submit(state: State, evaluate = false, nested?: readonly State[]): Promise<string> {
    return this.request.gateway.solve(state, { cacheImports: this.request.options.cacheImports(), evaluate, nested });
  }

  /**
   * Builds a graph and returns its ref, calling `make` again for each retry. If the graph is the plan's result,
   * `result` is the already compiled graph for the first attempt.
   */
  async evaluate(make: MakeGraph, result?: Compiled): Promise<string> {
    const isResult = result !== undefined;
    for (
      let compiled = result ?? make(this.options, this.memory);
      ;
      compiled = make(this.options, (this.memory = new StageMemory()))
    ) {
      let failedPart: State | undefined;
      const buildPart = (part: State): Promise<string> =>
        this.submit(part, true).catch((error: unknown) => {
          failedPart ??= part;
          throw error;
        });
      try {
        await buildInTurn(partsIn(compiled.state), buildPart);
        return await this.submit(
          compiled.state,
          true,
          compiled.downloads.flatMap(({ request }) => request ?? []),
        );
      } catch (error) {
        if ((await this.failures.canRetry(error, compiled.downloads)) || (await this.roots.canRetry(error))) continue;
        if (await canRetryOtherDownload(error as Error, failedPart ?? compiled.state, this.request)) continue;
        const failed = failedInstruction(error as Error, compiled);
        if (failed?.step.isJoined) {
          this.splitsApart.add(failed.pkg);
          continue;
        }
        const read = async (state: State, path: string): Promise<Buffer> => this.read(await this.submit(state), path);
        await this.warn(await hintsFor(error as Error, compiled, this.request, read));
        const faults = await faultsBehind(error as Error, compiled, read);
        if (faults.length > 0) throw new InputError(faults);
        throw new FailedBuild(failedPart ?? compiled.state, error as Error, isResult);
      }
    }
  }

  /**
   * Solves a plan's result. It waits for the build only if there may be failures to retry or explain, or warnings to
   * pass on.
   */
  async result(make: (options: CompileOptions) => Compiled): Promise<Solved> {
    let compiled = make(this.options);
    // Warnings are not read with an imported cache: it may hold only the result, and reading them would rebuild their steps.
    const hasImports = this.request.options.cacheImports().length > 0;
    const sources = (): WarningSource[] =>
      compiled.packagingWarnings.filter(({ isUncached }) => !hasImports || isUncached);
    const { downloads, joinedSteps, instructions, explained } = compiled;
    if (
      [downloads, joinedSteps, instructions, explained].every(({ length }) => length === 0) &&
      sources().length === 0 &&
      !this.roots.hasDownloads &&
      downloadsIn([compiled.state]).length === 0
    )
      return { state: compiled.state, ref: await this.submit(compiled.state), warnings: [] };
    const ref = await this.evaluate((options) => (compiled = make(options)), compiled);
    return {
      state: compiled.state,
      ref,
      warnings: await readPackagingWarnings(this.request.gateway, sources()),
    };
  }
}
