import { built } from '../../compiler/follow-ups';
import { contextOf } from '../../compiler/package-context';
import { runtimeRoot } from '../../compiler/runtime';
import type { Package } from '../../recipes/expand/package';
import type { ProductNeeds } from '../../recipes/plan/plan';
import type { Product } from '../product';
import type { StageWalker } from '../stages';

export function addRuntimeRoots(packages: Iterable<Package>, walker: StageWalker): Pick<ProductNeeds, 'runtimeRoots'> {
  return { runtimeRoots: new Map(Array.from(packages, (pkg) => [pkg, walker.addRuntimeRoot(pkg)])) };
}

/** The package's files, laid over its runtime dependencies. */
export const runtime: Product = {
  name: 'runtime',
  scopes: ['package'],
  needs: addRuntimeRoots,
  partsOfImage: ({ targets: [own], runtimeRoots }) => ({ own, inputs: runtimeRoots.get(own) ?? [] }),
  graph({ targets: [pkg], runtimeRoots }, stages) {
    const { results, options } = stages();
    return built(runtimeRoot(pkg, runtimeRoots.get(pkg) ?? [], results, contextOf(pkg, options)));
  },
};
