import { mainOf, type Package } from '../../recipes/expand/package';
import { Components } from '../../recipes/plan/components';
import type { Plan } from '../../recipes/plan/plan';

/** One bake target: the build of a package that has instructions of its own. */
export interface Job {
  readonly pkg: Package;
  /** The number of the job's wave, counted from 1. A job needs only jobs of earlier waves. */
  readonly wave: number;
  /** The jobs that this job needs, directly or through others. */
  readonly needs: ReadonlySet<Package>;
}

/** Returns the package whose job builds `pkg`. A subpackage without steps is built in its parent's job. */
const ownerOf = (pkg: Package): Package => (pkg.steps.length > 0 ? pkg : mainOf(pkg));

/** Sorts the builds of a plan into waves. A build that is not wanted takes up no wave. */
export function jobsOf({ stages, stagesBehind }: Plan, isWanted: (pkg: Package) => boolean): Job[] {
  const [needed, checkedWith] = [new Map<Package, Set<Package>>(), new Map<Package, Set<Package>>()];
  const planned = new Set(stages.map(({ pkg }) => pkg));
  for (const { pkg, needs, verifyInputs = [] } of stages) {
    const owner = ownerOf(pkg);
    const add = (edges: typeof needed, others: readonly Package[]): unknown =>
      edges.set(
        owner,
        new Set([
          ...(edges.get(owner) ?? []),
          ...others
            .filter((other) => planned.has(other))
            .map(ownerOf)
            .filter((other) => other !== owner),
        ]),
      );
    add(needed, needs);
    add(checkedWith, verifyInputs.flatMap(stagesBehind));
  }
  // A package's job also runs its `verify`, so the dependencies of `verify` come first, unless they need the package in
  // turn.
  const components = new Components<Package>((pkg) => [...(needed.get(pkg) ?? []), ...(checkedWith.get(pkg) ?? [])]);
  const edgesOf = (pkg: Package): Package[] => [
    ...(needed.get(pkg) ?? []),
    ...[...(checkedWith.get(pkg) ?? [])].filter((other) => !components.areTogether(pkg, other)),
  ];

  const jobs = new Map<Package, Job>();
  for (const start of needed.keys()) {
    // The search uses an explicit stack, because a dependency chain can be deeper than the call stack.
    for (const stack = [start]; stack.length > 0;) {
      const pkg = stack.at(-1) as Package;
      const open = edgesOf(pkg).filter((other) => !jobs.has(other));
      stack.push(...open);
      if (open.length > 0) continue;
      stack.pop();
      const before = edgesOf(pkg).map((other) => jobs.get(other) as Job);
      const wave = Math.max(0, ...before.map((job) => job.wave)) + Number(isWanted(pkg));
      if (!jobs.has(pkg))
        jobs.set(pkg, { pkg, wave, needs: new Set(before.flatMap((job) => [job.pkg, ...job.needs])) });
    }
  }
  return [...jobs.values()].filter(({ pkg }) => isWanted(pkg));
}
