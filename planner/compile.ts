import { type Compiled, finish } from '../compiler/finish';
import { built, withoutChecks } from '../compiler/follow-ups';
import { asPart } from '../compiler/graph-parts';
import { overlay, shallow } from '../compiler/layers';
import type { CompileOptions } from '../compiler/options';
import { type CompiledStages, compileStages, type Packager, type StageMemory } from '../compiler/stages';
import { fitsOneMessage } from '../llb/definition';
import { file } from '../llb/file';
import { type Output, SCRATCH, type State } from '../llb/state';
import type { PackageFormat } from '../packaging/format';
import { FORMATS } from '../packaging/formats';
import type { Platforms } from '../packaging/index-steps';
import { split } from '../packaging/split';
import { publishedStagesOf, type StagePlan } from '../recipes/plan/plan';
import type { RepositoryFile } from '../recipes/plan/published';
import { kindOf } from '../roots/kinds';
import type { TargetPlan } from './product';
import { repositoryInParts } from './products/repository-in-parts';

const loadSmallImage = (): typeof import('../roots/small-image/graph') =>
  require('../roots/small-image/graph') as typeof import('../roots/small-image/graph');

export function compileWithPackaging(plan: StagePlan, options: CompileOptions, memory?: StageMemory): CompiledStages {
  const packager: Packager = {
    split,
    installRoot: (request, { pack }, context) =>
      kindOf(request).install(request, (pkg) => pack(pkg, FORMATS[request.kind]).state, context),
    makeImage: (request, { pack, results }, context) =>
      loadSmallImage().smallImage(request, (pkg) => pack(pkg, FORMATS[request.kind]).state, results, context),
    unpack: (file, context) => FORMATS[file.format].unpack(file, context),
  };
  return compileStages(plan, options, packager, memory);
}

/** The published packages that a target's graph unpacks. A repository only lists its published targets. */
export const publishedFilesOf = (plan: TargetPlan): RepositoryFile[] =>
  publishedStagesOf(plan, plan.product.format ? [] : plan.targets);

/** A plan's graph before its product's `conclude`. `records` is empty unless the product has that step. */
export type Unconcluded = Compiled & { readonly records: State; readonly isConcluded?: boolean };

/** Compiles the stages of a plan, and the part of its product that needs no other platform. */
export function compileUnconcluded(plan: TargetPlan, given: CompileOptions): Unconcluded {
  const options = plan.breakpoint ? { ...given, splitsApart: (): boolean => true } : given;
  let compiled: CompiledStages | undefined;
  const stages = (): CompiledStages => (compiled ??= compileWithPackaging(plan, options));
  const { format, skipsChecks, buildsOnly, keepsOnlyRecords } = plan.product;
  const result = plan.product.graph(plan, stages, options);
  let { records = SCRATCH, isConcluded } = result;
  const builds = buildsOnly ? [] : stages().stages.values();
  const whole = built(keepsOnlyRecords ? SCRATCH : result.state, [
    ...builds,
    result,
    { explained: compiled?.explainedOfRoots },
  ]);
  const inParts = (checks: readonly Output[]): State => {
    const parts = repositoryInParts(plan, format as PackageFormat, stages(), checks);
    [records, isConcluded] = [parts.records, false];
    return parts.state;
  };
  const isTooLarge = keepsOnlyRecords && !fitsOneMessage(records);
  return {
    ...finish(skipsChecks ? withoutChecks(whole) : whole, options, format && inParts, isTooLarge),
    records,
    isConcluded,
  };
}

/**
 * Adds the files that all `platforms` share, such as a repository's index, to the graph of one platform. The product's
 * `conclude` makes those files.
 */
export function concluded(own: Compiled, plan: TargetPlan, platforms: Platforms, options: CompileOptions): Compiled {
  const meta = { name: '[internal] add the index', group: '[internal] add the index' };
  const joined = (state: State, parts: Platforms): Compiled => {
    const conclusion = plan.product.conclude?.(parts, options);
    if (!conclusion) return own;
    return {
      ...own,
      state: shallow(overlay([state, conclusion.state], options, meta), meta),
      packagingWarnings: [...own.packagingWarnings, ...conclusion.packagingWarnings],
      explained: [...own.explained, ...conclusion.explained],
    };
  };
  const whole = joined(own.state, platforms);
  if (whole === own || fitsOneMessage(whole.state)) return whole;
  const nested = (state: State, name: string): State =>
    state && file(SCRATCH, [{ copy: asPart(state, options, name), from: '/', to: '/' }], meta);
  const parts = platforms.map((part, index) => ({ ...part, records: nested(part.records, `records ${index + 1}`) }));
  return joined(nested(own.state, 'packages'), parts as unknown as Platforms);
}

/** Compiles the plan of a target for one platform into a graph: the stages, and the product that is made from them. */
export function compile(plan: TargetPlan, options: CompileOptions): Compiled {
  const own = compileUnconcluded(plan, options);
  return own.isConcluded ? own : concluded(own, plan, [{ plan, records: own.records }], options);
}
