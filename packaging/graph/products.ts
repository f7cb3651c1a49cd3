import { REPORT_FILE } from '../contract/specs';
import { file } from '../../llb/file';
import { SCRATCH, type State } from '../../llb/state';
import type { Plan } from '../../recipes/plan/plan';
import { closureSbom } from '../../sbom/closure';
import type { Product } from '../../recipes/format/target';
import { type Compiled, finish } from '../../compiler/finish';
import { type Built, built } from '../../compiler/follow-ups';
import { contextOf } from '../../compiler/package-context';
import { type CompiledStages, compileStages } from '../../compiler/stages';
import { split } from './split';
import { ALPINE_IMAGE } from '../../compiler/images';
import type { BuildOptions, CompileOptions } from '../../compiler/options';
import { finalCopy } from '../../compiler/package';
import { apkRepository } from './apk';
import { distLayout } from './dist';
import { report } from './report';
import { runtimeRoot } from '../../compiler/runtime';

export const SBOM_FILE = 'sbom.spdx.json';

/** The SBOM is made from the recipes, so nothing is built for it. */
export function sbomState(plan: Plan, { sourceDateEpoch: time }: BuildOptions): State {
  const data = Buffer.from(closureSbom(plan, ALPINE_IMAGE, time));
  return file(SCRATCH, [{ write: `/${SBOM_FILE}`, data, time }], { name: `[${plan.root.name} sbom] ${SBOM_FILE}` });
}

const PRODUCTS: Record<Exclude<Product, 'sbom'>, (plan: Plan, compiled: CompiledStages) => Built> = {
  files: ({ root }, { results }) => built(results(root)),
  runtime: ({ root, runtimeInputs }, { results, options }) =>
    built(runtimeRoot(root, runtimeInputs.get(root) ?? [], results, contextOf(root, options))),
  report: (plan, compiled) => {
    const { options, progress } = contextOf(plan.root, compiled.options);
    const scanned = report(plan.root, plan, compiled);
    const meta = progress.plumbing('report', REPORT_FILE, plan.root.at);
    return built(finalCopy(scanned.state, REPORT_FILE, '/', options, meta), [scanned]);
  },
  apk: apkRepository,
  dist: distLayout,
};

/** The graph of a target: its stages, and what its suffix makes of them. */
export function compile(plan: Plan, options: CompileOptions): Compiled {
  if (plan.product === 'sbom') return finish(built(sbomState(plan, options)), options);
  const compiled = compileStages(plan.stages, options, split);
  const product = PRODUCTS[plan.product](plan, compiled);
  return finish(built(product.state, [...compiled.stages.values(), product]), options);
}
