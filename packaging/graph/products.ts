import { REPORT_FILE } from '../contract/specs';
import { file } from '../../llb/file';
import { SCRATCH, type State } from '../../llb/state';
import type { Plan } from '../../recipes/plan/plan';
import { closureSbom } from '../../sbom/closure';
import type { Product } from '../../recipes/format/target';
import { Compilation, type Compiled } from '../../compiler/stages';
import { ALPINE_IMAGE } from '../../compiler/images';
import type { BuildOptions, CompileOptions } from '../../compiler/options';
import { finalCopy } from '../../compiler/package';
import { apkRepository } from './apk';
import { distLayout } from './dist';
import { report } from './report';
import { runtimeRoot } from '../../compiler/runtime';

export const SBOM_FILE = 'sbom.spdx.json';

/** It is made from the recipes, so nothing is built for it. */
export function sbomState(plan: Plan, { sourceDateEpoch: time }: BuildOptions): State {
  const data = Buffer.from(closureSbom(plan, ALPINE_IMAGE, time));
  return file(SCRATCH, [{ write: `/${SBOM_FILE}`, data, time }], { name: `[${plan.root.name} sbom] ${SBOM_FILE}` });
}

const PRODUCTS: Record<Exclude<Product, 'sbom'>, (plan: Plan, compilation: Compilation) => State> = {
  files: ({ root }, { results }) => results(root),
  runtime: ({ root, runtimeInputs }, compilation) =>
    runtimeRoot(root, runtimeInputs.get(root) ?? [], compilation.results, compilation.builderOf(root)),
  report: (plan, compilation) => {
    const { options, progress } = compilation.builderOf(plan.root);
    return finalCopy(
      report(plan.root, plan, compilation),
      REPORT_FILE,
      '/',
      options,
      progress.plumbing('report', REPORT_FILE, plan.root.at),
    );
  },
  apk: apkRepository,
  dist: distLayout,
};

export function compile(plan: Plan, options: CompileOptions): Compiled {
  if (plan.product === 'sbom') return { state: sbomState(plan, options), downloads: [], packagingWarnings: [] };
  const compilation = new Compilation(plan.stages, options);
  return compilation.finish(PRODUCTS[plan.product](plan, compilation));
}
