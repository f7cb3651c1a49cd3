// A discovered package is a package of the tree that a root needs although no recipe names it. This file decides which
// discovered packages go into their roots, and which are left out to avoid a cycle.
import { addTo } from '../lib/io/groups';
import { mainOf, type Package } from '../recipes/expand/package';
import { Components } from '../recipes/plan/components';
import type { RootRequest } from '../recipes/plan/input';
import { type Plan, rootRequestsOf } from '../recipes/plan/plan';
import { ROOT_PURPOSES } from '../recipes/plan/root-purposes';
import type { RootSource } from '../roots/kind';
import { plainlyLacking } from '../roots/complete';
import { type Discoveries, rootKey } from '../roots/discoveries';
import type { Placements } from '../roots/gather';
import { chooseRoots } from '../roots/kinds';
import { asDeclared } from '../roots/candidates';
import type { StageWalker } from './stages';

/**
 * Decides for each root which discovered packages it gets. A package is left out if building it needs the package that
 * the root belongs to, through declared or discovered dependencies. All of its transitive dependencies are explored, so
 * the result is the same for every target, and a cycle is never broken at a declared dependency in favour of a
 * discovered one. `plan` has only the declared packages, and `walker` is an unused walker with the plan's options.
 */
export async function placeDiscovered(
  plan: Plan,
  walker: StageWalker,
  discoveries: Discoveries,
  source: RootSource,
): Promise<Placements> {
  const roots = new Map(rootRequestsOf(plan).map((request) => [rootKey(request), request]));
  const discoveredIn = (request: RootRequest): Package[] =>
    [...new Set(discoveries.packagesFor(request).flatMap(walker.roots.treeSupplyOf(request).withDependencies))].filter(
      (pkg) => !request.candidates.includes(pkg) && !request.keptOut.includes(pkg),
    );

  const explored = new Set<string>();
  for (let added = [...roots.values()]; added.length > 0;) {
    for (const pkg of added.flatMap(discoveredIn)) for (const stage of walker.stagesToInstall(pkg)) walker.add(stage);
    added = [...walker.stages.values()]
      .flatMap(({ inputs, verifyInputs = [] }) => [...inputs, ...verifyInputs])
      .flatMap(({ root }) => (root && !explored.has(rootKey(root)) ? root : []));
    for (const request of added) explored.add(rootKey(request));
    for (const [request, choice] of await chooseRoots(added.map(asDeclared), source)) {
      roots.set(rootKey(request), request);
      discoveries.add(request, plainlyLacking(plan, request, choice));
    }
  }

  const neededBuilds = new Map<Package, Package[]>();
  const link = (owner: Package, stages: readonly Package[]): void => {
    for (const stage of stages) addTo(neededBuilds, mainOf(owner), mainOf(stage));
  };
  for (const { pkg, needs } of walker.stages.values()) link(pkg, needs);
  for (const request of roots.values())
    if (ROOT_PURPOSES[request.purpose].hostsBuild)
      link(request.owner, discoveredIn(request).flatMap(walker.stagesToInstall));
  const components = new Components<Package>((main) => neededBuilds.get(main) ?? []);

  return new Map(
    Array.from(roots, ([key, request]) => {
      const closesCycle = (pkg: Package): boolean =>
        ROOT_PURPOSES[request.purpose].hostsBuild &&
        walker.stagesToInstall(pkg).some((stage) => components.areTogether(mainOf(stage), mainOf(request.owner)));
      const packages = discoveredIn(request);
      return [key, { candidates: packages.filter((pkg) => !closesCycle(pkg)), keptOut: packages.filter(closesCycle) }];
    }),
  );
}
