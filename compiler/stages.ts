import { type Output, SCRATCH, type State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { StagePlan } from '../recipes/plan/plan';
import type { PlannedStage } from '../recipes/plan/prepare';
import { built, type Built, type ExplainedOp } from './follow-ups';
import type { Results } from './inputs';
import type { CompileOptions } from './options';
import { buildPackage, buildSubpackage, type PackageStates } from './package';
import { contextOf, type PackageContext } from './package-context';
import { verify } from './runtime';
import { publishedFileOf, type RepositoryFile } from '../recipes/plan/published';
import type { RootRequest } from '../recipes/plan/input';

/** The graphs of a set of stages. */
export interface CompiledStages {
  readonly options: CompileOptions;
  readonly results: Results;
  readonly planned: ReadonlyMap<Package, PlannedStage>;
  readonly runtimeInputs: StagePlan['runtimeInputs'];
  /** The roots and results of the main packages. Subpackages have no entry. */
  readonly builds: ReadonlyMap<Package, PackageStates>;
  /** The root of each stage after its last step. */
  readonly roots: ReadonlyMap<Package, State>;
  /** The result of each stage, with the follow-ups of its build and its `verify`. */
  readonly stages: ReadonlyMap<Package, Built>;
  /** The ops with explainable failures, from all the roots that have been compiled so far. */
  readonly explainedOfRoots: readonly ExplainedOp[];
  /** Packs a package once for each format. */
  readonly pack: (pkg: Package, format: Packer) => Built<Output>;
}

/** The part of a package format that the compiler knows. */
export interface Packer {
  /** Gives the unsigned parts of a package's file. */
  readonly pack: (pkg: Package, compiled: CompiledStages) => Built<Output>;
}

/**
 * The operations that the compiler needs from packaging/ and roots/. They are passed in, because both folders import
 * the compiler.
 */
export interface Packager {
  /** Splits a finalized result into the files of the main package and of each subpackage. */
  readonly split: (whole: State, context: PackageContext) => Built<ReadonlyMap<Package, State>>;
  readonly installRoot: (request: RootRequest, earlier: CompiledStages, context: PackageContext) => Built;
  /** Makes NAME/image from the root that is asked for. */
  readonly makeImage: Packager['installRoot'];
  /** Gives the files of a published package. */
  readonly unpack: (file: RepositoryFile, context: PackageContext) => State;
}

/** The graphs that have been compiled so far. Parts of one plan may share them, as long as their options agree. */
export class StageMemory {
  readonly builds = new Map<Package, PackageStates>();
  readonly roots = new Map<Package, State>();
  readonly shares = new Map<Package, State>();
  readonly explainedOfRoots: ExplainedOp[] = [];
  readonly unverified = new Map<Package, Built>();
  readonly packs = new Map<Packer, Map<Package, Built<Output>>>();
  readonly unpacked = new Map<Package, State>();
}

export function compileStages(
  { stages: planned, runtimeInputs, published }: StagePlan,
  given: CompileOptions,
  packager: Packager,
  { builds, roots, explainedOfRoots, shares, unverified, packs, unpacked }: StageMemory = new StageMemory(),
): CompiledStages {
  const hasSeveralPlatforms = new Set(planned.map(({ pkg }) => pkg.platforms.target.id)).size > 1;
  const options = { ...given, showPlatform: given.showPlatform === true || hasSeveralPlatforms };
  const stages = new Map<Package, Built>();
  const pack = (pkg: Package, format: Packer): Built<Output> => {
    const known = packs.get(format) ?? new Map<Package, Built<Output>>();
    packs.set(format, known);
    return known.get(pkg) ?? (known.set(pkg, format.pack(pkg, compiled)).get(pkg) as Built<Output>);
  };
  const results: Results = {
    files: (pkg) => {
      const replacement = options.replacement(pkg.name, pkg.platforms.target);
      if (replacement !== undefined) return replacement;
      const file = publishedFileOf(pkg, published);
      if (file && !unpacked.has(pkg)) unpacked.set(pkg, packager.unpack(file, contextOf(pkg, options)));
      return unpacked.get(pkg) ?? stages.get(pkg)?.state ?? shares.get(pkg) ?? SCRATCH;
    },
    root: (request, context) => {
      const { state, explained } = packager.installRoot(request, compiled, context);
      explainedOfRoots.push(...explained);
      return state;
    },
    image: ([input], context) => (input?.root ? packager.makeImage(input.root, compiled, context) : built(SCRATCH)),
  };
  const compiled: CompiledStages = {
    options,
    results,
    planned: new Map(planned.map((stage) => [stage.pkg, stage])),
    runtimeInputs,
    builds,
    roots,
    stages,
    pack,
    explainedOfRoots,
  };

  const build = (stage: PlannedStage): Built => {
    const { pkg } = stage;
    const context = contextOf(pkg, options);
    const parent = pkg.parent && builds.get(pkg.parent);
    if (parent) {
      const part = buildSubpackage(stage, parent, shares.get(pkg) ?? SCRATCH, results, context);
      roots.set(pkg, part.state.root);
      return built(part.state.result, [part]);
    }
    const whole = buildPackage(stage, results, context);
    const parts = packager.split(whole.state.result, context);
    builds.set(pkg, whole.state);
    roots.set(pkg, whole.state.root);
    for (const [member, share] of parts.state) shares.set(member, share);
    return built(shares.get(pkg) ?? SCRATCH, [whole, parts]);
  };
  for (const stage of planned) {
    if (!unverified.has(stage.pkg)) unverified.set(stage.pkg, build(stage));
    stages.set(stage.pkg, unverified.get(stage.pkg) as Built);
  }

  // `verify` is compiled last, because the dependencies of a package's `verify` may themselves depend on the package.
  for (const { pkg, verifyInputs } of planned) {
    const stage = stages.get(pkg);
    if (stage && verifyInputs)
      stages.set(pkg, built(stage.state, [stage, verify(verifyInputs, results, contextOf(pkg, options))]));
  }
  return compiled;
}
