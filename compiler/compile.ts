import { type Output, SCRATCH, type State } from '../llb/state';
import type { Package } from '../recipes/catalog';
import type { Plan } from '../recipes/plan';
import type { Download } from './builder';
import { gated } from './gates';
import type { CompileOptions } from './options';
import { buildPackage } from './package';
import { Progress } from './progress';

export interface Compiled {
  readonly state: State;
  readonly downloads: readonly Download[];
}

export function compile(plan: Plan, options: CompileOptions): Compiled {
  const downloads: Download[] = [];
  const built = new Map<Package, State>();
  const gates: Output[] = [];
  // A package that the plan does not build is one that a build context replaces.
  const results = (pkg: Package): State =>
    built.get(pkg) ?? options.namedContext(pkg.name, pkg.platforms.target) ?? SCRATCH;
  for (const stage of plan.stages) {
    const { pkg } = stage;
    const progress = new Progress(
      pkg,
      options.showPlatform === true || pkg.platforms.target.id !== plan.root.platforms.target.id,
    );
    built.set(pkg, buildPackage(stage, results, { pkg, options, progress, gates, downloads }));
  }
  return { state: gated(results(plan.root), gates, options), downloads };
}
