import { type Compiled, finish } from '../compiler/finish';
import { built, withoutChecks } from '../compiler/follow-ups';
import type { CompileOptions } from '../compiler/options';
import { type CompiledStages, compileStages, type Packager, type StageMemory } from '../compiler/stages';
import type { PackageFormat } from '../packaging/format';
import { FORMATS } from '../packaging/formats';
import { split } from '../packaging/split';
import type { RootKindName } from '../recipes/format/dependency';
import { publishedStagesOf, type StagePlan } from '../recipes/plan/plan';
import type { RepositoryFile } from '../recipes/plan/published';
import { ROOT_KINDS } from '../roots/kinds';
import type { TargetPlan } from './product';
import { repositoryInParts } from './products/repository-in-parts';

const formatNamed = (name: string | undefined): PackageFormat =>
  FORMATS.find((format) => format.name === name) ?? FORMATS[0];

/** The format in which packages of the tree go into a kind of root. */
export const formatOfRoots = (kind: RootKindName): PackageFormat => formatNamed(ROOT_KINDS[kind].format);

export function compileWithPackaging(plan: StagePlan, options: CompileOptions, memory?: StageMemory): CompiledStages {
  const packager: Packager = {
    split,
    installRoot: (request, { pack }, context) =>
      ROOT_KINDS[request.kind].install(request, (pkg) => pack(pkg, formatOfRoots(request.kind)).state, context),
    unpack: formatNamed(plan.published?.format).unpack,
  };
  return compileStages(plan, options, packager, memory);
}

/** The published packages that a target's graph unpacks. A repository only lists its published targets. */
export const publishedFilesOf = (plan: TargetPlan): RepositoryFile[] =>
  publishedStagesOf(plan, plan.product.format ? [] : plan.targets);

/** The graph of a target: its stages, with its product on top. */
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
