// The dependencies of a tree's package are known only after it is built and scanned. So a root with such a package is
// first resolved from the recipes, and then completed from the built package.
import { once } from '../lib/io/once';
import { type Entry } from '../lib/apk/entry';
import { finish } from '../compiler/finish';
import { type Built, built } from '../compiler/follow-ups';
import { compileWithPackaging, formatOfRoots } from '../planner/compile';
import { mainOf, type Package, wholeFamilyOf } from '../recipes/expand/package';
import type { RootKindName } from '../recipes/format/dependency';
import { type RootRequest, stagesToPack } from '../recipes/plan/input';
import { partsOf, type Plan } from '../recipes/plan/plan';
import type { BuiltPackage } from '../recipes/plan/input';
import { ROOT_KINDS } from '../roots/kinds';
import { asDeclared, withPublishedNeeds } from '../roots/offers';
import type { Solver } from './solve';
import type { PlanRoots } from '../roots/in-daemon/plan-roots';
import type { CompiledStages } from '../compiler/stages';
import { publishedFileOf } from '../recipes/plan/published';

export class TreePackages {
  private readonly packerFor = once((kind: RootKindName) => once((pkg: Package) => this.pack(pkg, kind)));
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

  /**
   * Builds the tree's packages of a root, each as soon as possible, and adds the dependencies that their scans find.
   */
  readonly complete = once(async (request: RootRequest): Promise<void> => {
    const chosen = this.roots.packagesOf(request);
    const offers = new Map(
      (await this.scanned(this.treePackagesOf(request), request)).map((offer) => [offer.pkg, offer]),
    );
    const fromRepositories = chosen.flatMap((item) => ('pkg' in item ? [] : [item.entry]));

    let isComplete = true;
    // Offers are added to the map during the loop, which then visits them too.
    for (const { pkg, entry } of offers.values()) {
      const present = (): Entry[] => [...fromRepositories, ...Array.from(offers.values(), (offer) => offer.entry)];
      for (const { isMetBy } of ROOT_KINDS[request.kind].needsOf(entry, request)) {
        if (present().some(isMetBy)) continue;
        isComplete = false;
        const supplier = (await this.scanned(this.neighboursOf(pkg, request), request)).find((other) =>
          isMetBy(other.entry),
        );
        if (supplier) offers.set(supplier.pkg, supplier);
      }
    }
    const published = asDeclared(request).offers.filter((offer) => 'location' in offer);
    if (!isComplete)
      await this.roots.resolve([{ request, offers: withPublishedNeeds([...offers.values(), ...published], request) }]);
  });

  /** Completes the build roots of a stage, and of all that it needs. */
  private readonly completeBuild = once(async (pkg: Package): Promise<void> => {
    // Waiting first keeps the call stack flat, however deep the chain of packages is.
    await Promise.resolve();
    await Promise.all([
      ...(this.stages.get(pkg)?.needs ?? []).map(this.completeBuild),
      ...this.buildRootsOf(pkg).map(this.complete),
    ]);
  });

  /**
   * Builds the graph that `make` gives for some stages, before the result and apart from it. Returns the graph's ref.
   */
  async buildPart(needed: readonly Package[], make: (compiled: CompiledStages) => Built): Promise<string> {
    await Promise.all(needed.map(this.completeBuild));
    const part = this.partOf(needed);
    return this.solver.evaluate((options, memory) => {
      const compiled = compileWithPackaging(part, options, memory);
      const made = finish(make(compiled), options);
      // The part can fail in any of its stages, so it carries their downloads and instructions.
      const { downloads, instructions, explained } = built(null, [...compiled.stages.values()]);
      return {
        ...made,
        downloads: [...made.downloads, ...downloads],
        instructions: [...made.instructions, ...instructions],
        explained: [...made.explained, ...explained, ...compiled.explainedOfRoots],
      };
    });
  }

  private buildRootsOf(pkg: Package): RootRequest[] {
    return this.stages.get(pkg)?.inputs.flatMap(({ root }) => root ?? []) ?? [];
  }

  private treePackagesOf(request: RootRequest): Package[] {
    return this.roots.packagesOf(request).flatMap((item) => ('pkg' in item ? [item.pkg] : []));
  }

  /**
   * The packages that may have supplied a library to this one: those of its own build, and the tree's packages in its
   * build root.
   */
  private neighboursOf(pkg: Package, { kind }: RootRequest): Package[] {
    const family = wholeFamilyOf(pkg).filter((member) => !publishedFileOf(member, this.plan.published));
    return [
      ...family,
      ...this.buildRootsOf(mainOf(pkg))
        .filter((root) => root.kind === kind)
        .flatMap((root) => this.treePackagesOf(root)),
    ];
  }

  private scanned(packages: readonly Package[], { kind }: RootRequest): Promise<BuiltPackage[]> {
    return Promise.all(packages.map(this.packerFor(kind)));
  }

  private async pack(pkg: Package, kind: RootKindName): Promise<BuiltPackage> {
    const ref = await this.buildPart(stagesToPack(pkg, this.plan.runtimeInputs.get(pkg)), ({ pack }) =>
      built(pack(pkg, formatOfRoots(kind)).state),
    );
    const { packedEntry } = ROOT_KINDS[kind];
    return { pkg, entry: packedEntry.read(JSON.parse((await this.solver.read(ref, packedEntry.file)).toString())) };
  }
}
