import { built } from '../../compiler/follow-ups';
import { ALPINE_IMAGE, pinnedReference } from '../../compiler/images';
import type { CompileOptions } from '../../compiler/options';
import { type ChosenInputs, closureSbom } from '../../compiler/sbom/closure';
import { file } from '../../llb/file';
import { SCRATCH, type State } from '../../llb/state';
import type { Plan } from '../../recipes/plan/plan';
import type { Product } from '../product';
import { addRuntimeRoots } from './runtime';
import { byName } from './shipping';

export const SBOM_FILE = 'sbom.spdx.json';

export function sbomState(plan: Plan, options: CompileOptions): State {
  const time = options.sourceDateEpoch;
  const chosen: ChosenInputs = {
    alpineImage: ALPINE_IMAGE,
    imageOf: (written) => pinnedReference(written, options),
    packagesOf: (request) => options.rootOf(request).packages,
  };
  const data = Buffer.from(closureSbom(plan, chosen, time));
  return file(SCRATCH, [{ write: `/${SBOM_FILE}`, data, time }], { name: `[${plan.name} sbom] ${SBOM_FILE}` });
}

/** The SBOM. It is made from the recipes, so nothing is built for it. */
export const sbom: Product = {
  name: 'sbom',
  scopes: ['package', 'tree'],
  buildsOnly: () => [],
  needsAllHashes: true,
  needs(targets, walker) {
    const roots = addRuntimeRoots(targets, walker);
    for (const pkg of targets) walker.addRuntime(pkg);
    return { ...roots, packaged: targets.toSorted(byName) };
  },
  graph: (plan, _stages, options) => built(sbomState(plan, options)),
};
