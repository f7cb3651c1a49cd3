// The plan of a build, as the planner gives it to the compiler.
import type { Diagnostic } from '../../lib/diagnostics/diagnostics';
import type { Place } from '../../lib/diagnostics/place';
import { allSteps, type Package, wholeFamilyOf } from '../expand/package';
import type { Distribution } from '../format/distribution';
import type { Pkgfile } from '../format/pkgfile';
import type { Platforms } from '../format/platform';
import type { BrokenCycle, Input, RootRequest, Stage, TreeSupply } from './input';
import type { PlannedStage } from './prepare';
import { type Published, publishedFileOf, type RepositoryFile, type UpstreamIndex } from './published';
import type { Breakpoint } from './breakpoints';

/** Stages that can be compiled together. */
export interface StagePlan {
  /** The stages in dependency order, each after the stages that it needs. */
  readonly stages: readonly PlannedStage[];
  /** The runtime dependencies of each package that is scanned or packed. */
  readonly runtimeInputs: ReadonlyMap<Package, readonly Input[]>;
  readonly published?: Published;
}

/** The work that a product needs beside the builds of its packages. */
export interface ProductNeeds {
  /** The packages that the product scans or ships. */
  readonly packaged: readonly Package[];
  /** The runtime dependencies of each package, which NAME/runtime puts under its files. */
  readonly runtimeRoots: ReadonlyMap<Package, readonly Input[]>;
  /** The root from which each package's NAME/image takes its files. Each list has one input. */
  readonly imageRoots?: ReadonlyMap<Package, readonly Input[]>;
  /** The inputs of each package's test root. For a published `pkg.yaml` package, that is the root of its `verify`. */
  readonly testRoots: ReadonlyMap<Package, readonly Input[]>;
  /** For NAME/root, the instruction before which the work stops. */
  readonly breakpoint?: Breakpoint;
}

export interface PublicKey {
  /** The file name under which clients look for the key. */
  readonly name: string;
  readonly pem: string;
  readonly at: Place;
}

/** The facts about a repository that are read after its packages are planned. */
export interface Survey {
  /** The release that each recipe has, with the recipe's place. */
  readonly recipes: readonly { readonly name: string; readonly version: string; readonly at?: Place }[];
  /** The new packages under whose paths the published repository has a file already, with the location of that file. */
  readonly occupied?: ReadonlyMap<Package, string>;
  /** The locations of the recent entries in the published history, and of the published list of unlisted files. */
  readonly history?: readonly string[];
  readonly unlisted?: string;
  readonly upstream?: readonly UpstreamIndex[];
}

/** Everything that one target needs for one distribution on one platform, checked. */
export interface Plan extends StagePlan, ProductNeeds {
  /** The target without its suffix. */
  readonly name: string;
  /** Whether the name stands for every package that builds for the platform. */
  readonly isWholeTree: boolean;
  readonly distribution: Distribution;
  readonly platforms: Platforms;
  /** The package that the target names, or the packages that `all` stands for. There is at least one. */
  readonly targets: readonly [Package, ...Package[]];
  /** The stages that an input is made from. */
  readonly stagesBehind: (input: Input) => Package[];
  readonly treeSupplyOf: (request: RootRequest) => TreeSupply;
  readonly pkgfile: Pkgfile | undefined;
  /** The keys of the repository that the product writes, if that is signed. The first one signs. */
  readonly publicKeys?: readonly PublicKey[];
  readonly survey?: Survey;
  readonly brokenCycles: readonly BrokenCycle[];
  readonly warnings: readonly Diagnostic[];
}

/** Every input of every root of a plan. */
export function allInputs({
  stages,
  runtimeInputs,
  runtimeRoots,
  imageRoots = new Map(),
  testRoots,
}: Omit<StagePlan, 'stages'> & ProductNeeds & { stages: readonly Stage[] }): Input[] {
  return [
    ...stages.flatMap(({ inputs, verifyInputs = [] }) => [...inputs, ...verifyInputs]),
    ...[...runtimeInputs.values(), ...runtimeRoots.values(), ...imageRoots.values(), ...testRoots.values()].flat(),
  ];
}

/** The packages whose steps may run: those that are built, and published ones that are tested. */
export const packagesWithWork = ({ stages, testRoots }: Plan): Package[] => [
  ...new Set([...stages.map(({ pkg }) => pkg), ...testRoots.keys()]),
];

export const rootRequestsOf = (plan: Plan): RootRequest[] => allInputs(plan).flatMap(({ root }) => root ?? []);

/**
 * Lists the published package files that a plan uses in place of building a stage. `wanted` lists the packages that the
 * result contains.
 */
export function publishedStagesOf(plan: Plan, wanted: readonly Package[]): RepositoryFile[] {
  const { published, packaged, stages, runtimeRoots, testRoots } = plan;
  if (!published?.files.size) return [];
  const scanned = [...packaged, ...stages.map(({ pkg }) => pkg)];
  const runtimeInputs = new Map(scanned.map((pkg) => [pkg, plan.runtimeInputs.get(pkg) ?? []]));
  const inputs = allInputs({ stages, runtimeInputs, runtimeRoots, testRoots, packaged }).flatMap(
    ({ pkg }) => pkg ?? [],
  );
  const used = [
    ...wanted,
    ...runtimeRoots.keys(),
    ...[...testRoots.keys()].filter(({ verify }) => verify),
    ...scanned.flatMap(wholeFamilyOf),
    ...inputs,
  ];
  return [...new Set(used.flatMap((pkg) => publishedFileOf(pkg, published) ?? []))];
}

/**
 * Returns a function that reduces a plan to the stages that the given packages need. The function is cheap to call many
 * times.
 */
export function partsOf({ stages, runtimeInputs, published }: StagePlan): (packages: readonly Package[]) => StagePlan {
  const positions = new Map(stages.map((stage, position) => [stage.pkg, { stage, position }]));
  return (packages) => {
    const reached = new Set(packages);
    for (const pkg of reached) for (const needed of positions.get(pkg)?.stage.needs ?? []) reached.add(needed);
    const found = [...reached].flatMap((pkg) => positions.get(pkg) ?? []).sort((a, b) => a.position - b.position);
    return { stages: found.map(({ stage }) => ({ ...stage, verifyInputs: undefined })), runtimeInputs, published };
  };
}

export const packagesThatPrefetch = ({ stages }: StagePlan): Package[] =>
  stages.map(({ pkg }) => pkg).filter((pkg) => allSteps(pkg).some(({ prefetch }) => prefetch.length > 0));

/** The roots that must be made before every `prefetch` of a plan can run. */
export function rootsBeforePrefetches(plan: StagePlan): RootRequest[] {
  return partsOf(plan)(packagesThatPrefetch(plan)).stages.flatMap(({ inputs }) =>
    inputs.flatMap(({ root }) => root ?? []),
  );
}
