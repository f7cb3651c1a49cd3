// What a package of the tree depends on is known only after it is built and scanned. So a root that has one is first
// resolved from the recipes, and then completed from the APK itself.
import { type Entry, supplies, unmetDependencies } from '../../apk/entry';
import { entryOf, type PackageInfo } from '../../apk/package-info';
import { PARTS } from '../../apk/parts';
import { finish } from '../../compiler/finish';
import { built } from '../../compiler/follow-ups';
import { compileWithPackaging } from '../../packaging/graph/products';
import { mainOf, type Package, wholeFamilyOf } from '../../recipes/expand/package';
import { type RootRequest, stagesToPack } from '../../recipes/plan/input';
import { partsOf, type Plan } from '../../recipes/plan/plan';
import type { TreeFile } from '../../roots/repositories';
import type { Solver } from '../solve';
import type { PlanRoots } from './plan-roots';

function once<Key, Value>(work: (key: Key) => Promise<Value>): (key: Key) => Promise<Value> {
  const started = new Map<Key, Promise<Value>>();
  return (key) => started.get(key) ?? (started.set(key, work(key)).get(key) as Promise<Value>);
}

export class TreePackages {
  private readonly partOf: ReturnType<typeof partsOf>;
  private readonly stages: Map<Package, Plan['stages'][number]>;

  constructor(
    private readonly plan: Plan,
    private readonly roots: PlanRoots,
    private readonly solver: Solver,
  ) {
    this.partOf = partsOf(plan);
    this.stages = new Map(plan.stages.map((stage) => [stage.pkg, stage]));
  }

  /** Builds the tree's packages that a root has, each as soon as it can be, and adds what they turn out to need. */
  readonly complete = once(async (request: RootRequest): Promise<void> => {
    const chosen = this.roots.packagesOf(request);
    const offers = new Map((await this.scanned(this.treePackagesOf(request))).map((offer) => [offer.pkg, offer]));
    const fromRepositories = chosen.flatMap((item) => ('pkg' in item ? [] : [item.entry]));
    let isComplete = true;
    // Offers are added to the map during the loop, which then visits them too.
    for (const { pkg, entry } of offers.values()) {
      const present = (): Entry[] => [...fromRepositories, ...Array.from(offers.values(), (offer) => offer.entry)];
      for (const need of unmetDependencies(entry, present())) {
        isComplete = false;
        const supplier = (await this.scanned(this.neighboursOf(pkg))).find((other) => supplies(other.entry, need));
        if (supplier) offers.set(supplier.pkg, supplier);
      }
    }
    if (!isComplete) await this.roots.resolve([{ request, offers: [...offers.values()] }]);
  });

  /** Completes the build roots of these stages, and of all that they need. */
  async completeBuilds(packages: readonly Package[]): Promise<void> {
    await Promise.all(this.partOf(packages).stages.flatMap(({ pkg }) => this.buildRootsOf(pkg).map(this.complete)));
  }

  private buildRootsOf(pkg: Package): RootRequest[] {
    return this.stages.get(pkg)?.inputs.flatMap(({ root }) => root ?? []) ?? [];
  }

  private treePackagesOf(request: RootRequest): Package[] {
    return this.roots.packagesOf(request).flatMap((item) => ('pkg' in item ? [item.pkg] : []));
  }

  /** Where a package can have got a library from: its own build, and the tree's packages in its build root. */
  private neighboursOf(pkg: Package): Package[] {
    return [...wholeFamilyOf(pkg), ...this.buildRootsOf(mainOf(pkg)).flatMap((root) => this.treePackagesOf(root))];
  }

  private scanned(packages: readonly Package[]): Promise<TreeFile[]> {
    return Promise.all(packages.map(this.pack));
  }

  private readonly pack = once(async (pkg: Package): Promise<TreeFile> => {
    const needed = stagesToPack(pkg, this.plan.runtimeInputs.get(pkg));
    await this.completeBuilds(needed);
    const part = this.partOf(needed);
    const ref = await this.solver.evaluate((options) => {
      const compiled = compileWithPackaging(part, options);
      // Only the final result waits for tests, but a failed download must be recognized here.
      const downloads = [...compiled.stages.values()].flatMap((stage) => stage.downloads);
      return { ...finish(built(compiled.results.packed(pkg)), options), downloads };
    });
    return { pkg, entry: entryOf(JSON.parse((await this.solver.read(ref, PARTS.info)).toString()) as PackageInfo) };
  });
}
