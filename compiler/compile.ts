import { SCRATCH, type State } from '../llb/state';
import type { Package } from '../recipes/package';
import type { Plan, PlannedStage } from '../recipes/plan';
import type { Builder, Download } from './builder';
import { gated } from './gates';
import type { Results } from './inputs';
import type { CompileOptions } from './options';
import { buildPackage } from './package';
import { Progress } from './progress';
import { runtimeRoot, verify } from './runtime';

export interface Compiled {
  readonly state: State;
  readonly downloads: readonly Download[];
}

/** The graphs of a set of stages. */
export class Compilation {
  private readonly builders = new Map<Package, Builder>();
  private readonly states = new Map<Package, State>();
  private readonly queue = {};
  private readonly showPlatform: boolean;

  constructor(
    stages: readonly PlannedStage[],
    private readonly options: CompileOptions,
  ) {
    this.showPlatform =
      options.showPlatform === true || new Set(stages.map(({ pkg }) => pkg.platforms.target.id)).size > 1;
    for (const stage of stages)
      this.states.set(stage.pkg, buildPackage(stage, this.results, this.builderOf(stage.pkg)));
    // Last, as what a package is verified with may itself depend on that package.
    for (const { pkg, verifyInputs } of stages)
      if (verifyInputs) verify(verifyInputs, this.results, this.builderOf(pkg));
  }

  /** A package that is not built is one that a build context replaces. */
  readonly results: Results = (pkg) =>
    this.states.get(pkg) ?? this.options.namedContext(pkg.name, pkg.platforms.target) ?? SCRATCH;

  builderOf(pkg: Package): Builder {
    const { options, queue } = this;
    const builder = this.builders.get(pkg) ?? {
      pkg,
      options,
      queue,
      progress: new Progress(pkg, this.showPlatform),
      gates: [],
      downloads: [],
    };
    this.builders.set(pkg, builder);
    return builder;
  }

  /** Makes a result wait for the tests and checks of all stages. */
  finish(result: State): Compiled {
    const all = [...this.builders.values()];
    return {
      state: gated(
        result,
        all.flatMap(({ gates }) => gates),
        this.options,
      ),
      downloads: all.flatMap(({ downloads }) => downloads),
    };
  }
}

export function compile(plan: Plan, options: CompileOptions): Compiled {
  const compilation = new Compilation(plan.stages, options);
  const { root, product, runtimeInputs } = plan;
  const { results } = compilation;
  if (product === 'files') return compilation.finish(results(root));
  return compilation.finish(runtimeRoot(root, runtimeInputs.get(root) ?? [], results, compilation.builderOf(root)));
}
