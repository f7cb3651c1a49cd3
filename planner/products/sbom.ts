import { built, type Built, withoutChecks } from '../../compiler/follow-ups';
import { ALPINE_IMAGE, pinnedReference } from '../../compiler/images';
import type { CompileOptions } from '../../compiler/options';
import { type ChosenInputs, closureSbom } from '../../compiler/sbom/closure';
import { documentState } from '../../compiler/sbom/dependencies';
import type { CompiledStages } from '../../compiler/stages';
import { SCRATCH } from '../../llb/state';
import { packagesThatPrefetch, type Plan, rootsBeforePrefetches } from '../../recipes/plan/plan';
import type { Product } from '../product';
import { addRuntimeRoots } from './runtime';
import { byName } from './shipping';

export const SBOM_FILE = 'sbom.spdx.json';

/** The SBOM of a plan. Its stages are compiled only if one has a `prefetch`, and built only up to that step. */
export function sbomOf(plan: Plan, stages: () => CompiledStages, options: CompileOptions): Built {
  const time = options.sourceDateEpoch;
  const chosen: ChosenInputs = {
    alpineImage: ALPINE_IMAGE,
    imageOf: (written) => pinnedReference(written, options),
    packagesOf: options.packagesOf,
  };
  const { text, ids } = closureSbom(plan, chosen, time);
  const builds = packagesThatPrefetch(plan).length > 0 ? [...stages().stages.values()] : [];
  const { prefetched } = built(SCRATCH, builds);
  const state = documentState({ name: SBOM_FILE, text, time }, ids, prefetched, options, {
    name: `[${plan.name} sbom] ${SBOM_FILE}`,
  });
  return withoutChecks(built(state, builds));
}

/** The SBOM. It is made from the recipes and their lock files. */
export const sbom: Product = {
  name: 'sbom',
  scopes: ['package', 'tree'],
  buildsOnly: rootsBeforePrefetches,
  needsAllHashes: true,
  needs(targets, walker) {
    const roots = addRuntimeRoots(targets, walker);
    for (const pkg of targets) walker.addRuntime(pkg);
    return { ...roots, packaged: targets.toSorted(byName) };
  },
  graph: sbomOf,
};
