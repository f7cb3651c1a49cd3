import { type Output, SCRATCH, type State } from '../llb/state';
import type { Package } from '../recipes/catalog';
import type { Plan, PlannedStage } from '../recipes/plan';
import type { Download } from './builder';
import { gated } from './gates';
import type { CompileOptions } from './options';
import { buildPackage } from './package';
import { Progress } from './progress';

export interface Compiled {
  readonly state: State;
  readonly downloads: readonly Download[];
}

export interface CompiledStage extends Compiled {
  /** The package's own tests and checks. */
  readonly gates: readonly Output[];
}

/** A package that is not built is one that a build context replaces. */
function resultOf(pkg: Package, built: ReadonlyMap<Package, Compiled>, options: CompileOptions): State {
  return built.get(pkg)?.state ?? options.namedContext(pkg.name, pkg.platforms.target) ?? SCRATCH;
}

export function compileStages(stages: readonly PlannedStage[], options: CompileOptions): Map<Package, CompiledStage> {
  const built = new Map<Package, CompiledStage>();
  const showPlatform = options.showPlatform || new Set(stages.map(({ pkg }) => pkg.platforms.target.id)).size > 1;
  const queue = {};
  for (const stage of stages) {
    const { pkg } = stage;
    const builder = { pkg, options, progress: new Progress(pkg, showPlatform), gates: [], downloads: [], queue };
    const state = buildPackage(stage, (dependency) => resultOf(dependency, built, options), builder);
    built.set(pkg, { state, gates: builder.gates, downloads: builder.downloads });
  }
  return built;
}

export function compile(plan: Plan, options: CompileOptions): Compiled {
  const built = compileStages(plan.stages, options);
  const all = [...built.values()];
  const state = gated(
    resultOf(plan.root, built, options),
    all.flatMap(({ gates }) => gates),
    options,
  );
  return { state, downloads: all.flatMap(({ downloads }) => downloads) };
}
