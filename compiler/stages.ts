import { type Output, SCRATCH, type State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { StagePlan } from '../recipes/plan/plan';
import type { PlannedStage } from '../recipes/plan/prepare';
import { type Built, built } from './follow-ups';
import type { Results } from './inputs';
import type { CompileOptions } from './options';
import { buildPackage, buildSubpackage, type PackageStates } from './package';
import { contextOf, type PackageContext } from './package-context';
import { verify } from './runtime';

/** The graphs of a set of stages. */
export interface CompiledStages {
  readonly options: CompileOptions;
  readonly results: Results;
  readonly planned: ReadonlyMap<Package, PlannedStage>;
  readonly runtimeInputs: StagePlan['runtimeInputs'];
  /** The roots and results of the main packages. Subpackages have no entry. */
  readonly builds: ReadonlyMap<Package, PackageStates>;
  /** Each stage's result, with what its own build and its `verify` ask for. */
  readonly stages: ReadonlyMap<Package, Built>;
  readonly pack: (pkg: Package) => Built<Output>;
}

/** The steps that run packaging's programs. They are passed in, because packaging builds on the compiler. */
export interface Packager {
  /** Gives each package's share of a finalized result. */
  readonly split: (whole: State, context: PackageContext) => Built<ReadonlyMap<Package, State>>;
  readonly pack: (pkg: Package, earlier: CompiledStages) => Built<Output>;
}

export function compileStages(
  { stages: planned, runtimeInputs }: StagePlan,
  given: CompileOptions,
  packager: Packager,
): CompiledStages {
  const hasSeveralPlatforms = new Set(planned.map(({ pkg }) => pkg.platforms.target.id)).size > 1;
  const options = { ...given, showPlatform: given.showPlatform === true || hasSeveralPlatforms };
  const builds = new Map<Package, PackageStates>();
  const shares = new Map<Package, State>();
  const stages = new Map<Package, Built>();
  const packs = new Map<Package, Built<Output>>();
  const pack = (pkg: Package): Built<Output> =>
    packs.get(pkg) ?? (packs.set(pkg, packager.pack(pkg, compiled)).get(pkg) as Built<Output>);
  const results: Results = {
    files: (pkg) => {
      const replacement = options.replacement(pkg.name, pkg.platforms.target);
      return replacement === undefined ? (stages.get(pkg)?.state ?? shares.get(pkg) ?? SCRATCH) : replacement;
    },
    packed: (pkg) => pack(pkg).state,
  };
  const compiled = {
    options,
    results,
    planned: new Map(planned.map((stage) => [stage.pkg, stage])),
    runtimeInputs,
    builds,
    stages,
    pack,
  };

  for (const stage of planned) {
    const { pkg } = stage;
    const context = contextOf(pkg, options);
    const parent = pkg.parent && builds.get(pkg.parent);
    if (parent) {
      stages.set(pkg, buildSubpackage(stage, parent.root, shares.get(pkg) ?? SCRATCH, results, context));
      continue;
    }
    const build = buildPackage(stage, results, context);
    const parts = packager.split(build.state.result, context);
    builds.set(pkg, build.state);
    for (const [member, share] of parts.state) shares.set(member, share);
    stages.set(pkg, built(shares.get(pkg) ?? SCRATCH, [build, parts]));
  }

  // `verify` comes last, because what a package is verified with may itself depend on that package.
  for (const { pkg, verifyInputs } of planned) {
    const stage = stages.get(pkg);
    if (stage && verifyInputs)
      stages.set(pkg, built(stage.state, [stage, verify(verifyInputs, results, contextOf(pkg, options))]));
  }
  return compiled;
}
