// The relations of a tree's package are known only after it is built and scanned. This file builds the packages that go
// into roots, each as soon as possible, and has the roots completed from their scans.
import { finish } from '../compiler/finish';
import { type Built, built } from '../compiler/follow-ups';
import type { CompiledStages } from '../compiler/stages';
import type { PackageEntry } from '../lib/resolver/entry';
import { InputError } from '../lib/diagnostics/diagnostics';
import { once } from '../lib/io/once';
import { compileWithPackaging } from '../planner/compile';
import { FORMATS } from '../packaging/formats';
import { mainOf, type Package, wholeFamilyOf } from '../recipes/expand/package';
import type { FormatName } from '../recipes/format/format-names';
import { type RootRequest, stagesToPack } from '../recipes/plan/input';
import { partsOf, type Plan } from '../recipes/plan/plan';
import { publishedFileOf } from '../recipes/plan/published';
import { completeRoot, type Scanner } from '../roots/complete';
import { PlanOutgrown, type ProviderSearch } from '../roots/discoveries';
import type { PlanRoots } from '../roots/in-daemon/plan-roots';
import type { RootServices } from '../roots/in-daemon/services';
import { RELATIONS } from '../roots/kinds';
import { likelyProviders } from '../roots/likely-providers';
import { FailedBuild, type Solver } from './solve';

export const isFailureOfPackage = (error: unknown): boolean =>
  error instanceof FailedBuild || error instanceof InputError;

export class TreePackages implements Scanner {
  /** Every package that has been scanned, with a root that it was scanned for. */
  readonly scanned: { readonly pkg: Package; readonly entry: PackageEntry; readonly request: RootRequest }[] = [];
  private readonly packerFor = once((kind: FormatName) => once((pkg: Package) => this.pack(pkg, kind)));
  private readonly partOf: ReturnType<typeof partsOf>;
  private readonly stages: Map<Package, Plan['stages'][number]>;

  constructor(
    private readonly plan: Plan,
    private readonly roots: PlanRoots,
    private readonly solver: Solver,
    private readonly services: Pick<RootServices, 'discoveries' | 'lock'>,
  ) {
    this.partOf = partsOf(plan);
    this.stages = new Map(plan.stages.map((stage) => [stage.pkg, stage]));
  }

  /**
   * Builds the tree's packages that go into a root, and then fixes the root's final list of packages. It throws
   * PlanOutgrown if the root needs a package that the plan lacks.
   */
  readonly complete = once(async (request: RootRequest): Promise<void> => {
    const { plan, roots } = this;
    const { discoveries } = this.services;
    const search = discoveries.searchIn(request);
    if (search) return this.search(request, search);
    const choose = roots.choose.bind(roots);
    const choice = await completeRoot(request, roots.firstChoiceOf(request), {
      plan,
      discoveries,
      choose,
      scanner: this,
    });
    await roots.settle(new Map([[request, choice]]));
  });

  async entryOf(pkg: Package, request: RootRequest): Promise<PackageEntry> {
    const entry = await this.packerFor(request.kind)(pkg);
    this.scanned.push({ pkg, entry, request });
    return entry;
  }

  /**
   * Returns the packages that may have supplied a package's libraries: the unpublished packages of the same build, and
   * the tree's packages in its build root.
   */
  neighboursOf(pkg: Package, { kind }: RootRequest): Package[] {
    const family = wholeFamilyOf(pkg).filter((member) => !publishedFileOf(member, this.plan.published));
    const inBuildRoots = this.buildRootsOf(mainOf(pkg))
      .filter((root) => root.kind === kind)
      .flatMap((root) => this.roots.packagesOf(root));
    return [...family, ...inBuildRoots.flatMap((item) => ('pkg' in item ? item.pkg : []))];
  }

  providerOf(need: string, request: RootRequest): undefined {
    const { discoveries, lock } = this.services;
    const packages = likelyProviders(this.plan, request, need, lock, discoveries.searchedFor(request, need));
    return packages.length > 0 ? discoveries.startSearch(request, { need, packages }) : undefined;
  }

  /**
   * Builds the candidates one by one, until one provides the needed name. The target is then planned again, with only
   * that candidate.
   */
  private async search(request: RootRequest, { need, packages }: ProviderSearch): Promise<never> {
    const { discoveries } = this.services;
    // The search may have started after this plan was made.
    if (packages.some((pkg) => !request.candidates.includes(pkg) && !request.keptOut.includes(pkg)))
      throw new PlanOutgrown();
    const [wanted] = RELATIONS[request.kind].needsOf({ depends: [need] }, request);
    for (const pkg of packages.filter((one) => request.candidates.includes(one))) {
      const entry = await this.entryOf(pkg, request).catch((error: Error) => {
        if (!isFailureOfPackage(error)) throw error;
      });
      if (entry && wanted?.isMetBy(entry)) return discoveries.endSearch(request, [pkg]);
    }
    return discoveries.endSearch(request, []);
  }

  /** Completes the build roots of a stage, and of every stage that it depends on. */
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

  private async pack(pkg: Package, kind: FormatName): Promise<PackageEntry> {
    const ref = await this.buildPart(stagesToPack(pkg, this.plan.runtimeInputs.get(pkg)), ({ pack }) => {
      const { state, explained } = pack(pkg, FORMATS[kind]);
      return built(state, [{ explained }]);
    });
    const { packedEntry } = RELATIONS[kind];
    return packedEntry.read(JSON.parse((await this.solver.read(ref, packedEntry.file)).toString()));
  }
}
