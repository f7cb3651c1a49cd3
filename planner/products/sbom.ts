import { built, type Built, withoutChecks } from '../../compiler/follow-ups';
import { ALPINE_IMAGE, pinnedReference } from '../../compiler/images';
import type { CompileOptions } from '../../compiler/options';
import { type ChosenInputs, closureSbom } from '../../compiler/sbom/closure';
import { documentState } from '../../compiler/sbom/dependencies';
import type { CompiledStages } from '../../compiler/stages';
import { SBOM_FILE } from '../../lib/spdx/document';
import { SCRATCH } from '../../llb/state';
import { imageOfRoot, type RootRequest } from '../../recipes/plan/input';
import { packagesThatPrefetch, type Plan, rootRequestsOf, rootsBeforePrefetches } from '../../recipes/plan/plan';
import type { Product } from '../product';
import { loadContents } from './image';
import { addRuntimeRoots } from './runtime';
import { byName } from './shipping';

const loadImageSbom = (): typeof import('../../roots/image/sbom') =>
  require('../../roots/image/sbom') as typeof import('../../roots/image/sbom');

/**
 * The roots that must be built for an SBOM: the roots that a `prefetch` needs, and the roots that start from an image,
 * whose packages only the image's package manager knows. Their dependencies are built too.
 */
function rootsToMake(plan: Plan): RootRequest[] {
  const inImages = rootRequestsOf(plan).filter((root) => imageOfRoot(root) && root.purpose !== 'verify');
  return [...rootsBeforePrefetches(plan), ...inImages];
}

/** The SBOM of a plan. Its stages are built only as far as a `prefetch` or a root in an image needs. */
export function sbomOf(plan: Plan, stages: () => CompiledStages, options: CompileOptions): Built {
  const time = options.sourceDateEpoch;
  const chosen: ChosenInputs = {
    alpineImage: ALPINE_IMAGE,
    imageOf: (written) => pinnedReference(written, options),
    packagesOf: options.packagesOf,
  };
  const { text, ids, imageRoots, files } = closureSbom(plan, chosen, time);
  const builds = packagesThatPrefetch(plan).length + imageRoots.length > 0 ? [...stages().stages.values()] : [];
  const { prefetched } = built(SCRATCH, builds);
  const meta = { name: `[${plan.name} sbom] ${SBOM_FILE}` };
  const fromRecipes = documentState({ name: SBOM_FILE, text, time }, ids, prefetched, options, meta);
  const document = loadContents().withPackageUrls(fromRecipes, { files, ids }, plan, options, meta);
  const state =
    imageRoots.length > 0
      ? loadImageSbom().withInstalledPackages(document, SBOM_FILE, imageRoots, stages(), meta)
      : document;
  return withoutChecks(built(state, builds));
}

/** The SBOM. It is made from the recipes and their lock files. */
export const sbom: Product = {
  name: 'sbom',
  scopes: ['package', 'tree'],
  buildsOnly: rootsToMake,
  needsAllHashes: true,
  needs(targets, walker) {
    const roots = addRuntimeRoots(targets, walker);
    for (const pkg of targets) walker.addRuntime(pkg);
    return { ...roots, packaged: targets.toSorted(byName) };
  },
  graph: sbomOf,
};
