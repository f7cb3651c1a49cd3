import { built, type Built, withoutChecks } from '../../compiler/follow-ups';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import type { Package } from '../../recipes/expand/package';
import type { Plan, ProductNeeds } from '../../recipes/plan/plan';
import type { ImageParts } from '../../roots/contents/graph';
import type { Product } from '../product';
import type { StageWalker } from '../stages';

/** The code that lists an image's content is loaded on first use, because most builds do without it. */
export const loadContents = (): typeof import('../../roots/contents/graph') =>
  require('../../roots/contents/graph') as typeof import('../../roots/contents/graph');

export function addImageRoots(packages: readonly Package[], walker: StageWalker): Pick<ProductNeeds, 'imageRoots'> {
  return { imageRoots: new Map(packages.map((pkg) => [pkg, walker.addImageRoot(pkg)])) };
}

function imageOf({ targets: [pkg], imageRoots }: Plan, stages: () => CompiledStages): Built {
  const { results, options } = stages();
  return results.image(imageRoots?.get(pkg) ?? [], contextOf(pkg, options));
}

const partsOfImage = ({ targets: [pkg], imageRoots }: Plan): ImageParts => ({ inputs: imageRoots?.get(pkg) ?? [] });

/** The package with the packages and files that it needs to run, and nothing else. */
export const image: Product = {
  name: 'image',
  scopes: ['package'],
  defaultTime: 0,
  needs: addImageRoots,
  graph: imageOf,
  partsOfImage,
};

/** The SBOM of NAME/image. */
export const imageSbom: Product = {
  name: 'image-sbom',
  scopes: ['package'],
  needs: addImageRoots,
  graph(plan, stages) {
    const made = imageOf(plan, stages);
    const state = loadContents().sbomOfImage(made.state, partsOfImage(plan), plan, stages());
    return withoutChecks(built(state, [made]));
  },
};
