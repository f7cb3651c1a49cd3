import { type Compiled, finish } from '../compiler/finish';
import { built, withoutChecks } from '../compiler/follow-ups';
import type { CompileOptions } from '../compiler/options';
import { type CompiledStages, compileStages, type Packager, type StageMemory } from '../compiler/stages';
import { FORMATS } from '../packaging/formats';
import { split } from '../packaging/split';
import { publishedStagesOf, type StagePlan } from '../recipes/plan/plan';
import type { RepositoryFile } from '../recipes/plan/published';
import { kindOf } from '../roots/kinds';
import type { TargetPlan } from './product';
import { repositoryInParts } from './products/repository-in-parts';

export function compileWithPackaging(plan: StagePlan, options: CompileOptions, memory?: StageMemory): CompiledStages {
  const packager: Packager = {
    split,
    installRoot: (request, { pack }, context) =>
      kindOf(request).install(request, (pkg) => pack(pkg, FORMATS[request.kind]).state, context),
    unpack: (file, context) => FORMATS[file.format].unpack(file, context),
  };
  return compileStages(plan, options, packager, memory);
}

/** The published packages that a target's graph unpacks. A repository only lists its published targets. */
export const publishedFilesOf = (plan: TargetPlan): RepositoryFile[] =>
  publishedStagesOf(plan, plan.product.format ? [] : plan.targets);

/** Compiles a target's plan into a graph: the stages, and the product that is made from them. */
export function compile(plan: TargetPlan, options: CompileOptions): Compiled {
  let compiled: CompiledStages | undefined;
  const stages = (): CompiledStages => (compiled ??= compileWithPackaging(plan, options));
  const result = plan.product.graph(plan, stages, options);
  const builds = plan.product.buildsOnly ? [] : stages().stages.values();
  const whole = built(result.state, [...builds, result, { explained: compiled?.explainedOfRoots }]);
  const { format, skipsChecks } = plan.product;
  return finish(
    skipsChecks ? withoutChecks(whole) : whole,
    options,
    format && ((checks) => repositoryInParts(plan, format, stages(), checks)),
  );
}
