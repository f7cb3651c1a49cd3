import { SCRATCH, type State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { PlannedStage } from '../recipes/plan/plan';
import type { PackageContext, Download, WarningSource } from './package-context';
import { afterChecks } from './checks';
import type { Results } from './inputs';
import type { CompileOptions } from './options';
import { type Build, buildPackage, buildSubpackage } from './package';
import { split } from '../packaging/graph/split';
import { Progress } from './progress';
import { verify } from './runtime';

export interface Compiled {
  readonly state: State;
  readonly downloads: readonly Download[];
  readonly packagingWarnings: readonly WarningSource[];
}

/** The graphs of a set of stages. */
export class Compilation {
  readonly builds = new Map<Package, Build>();
  private readonly builders = new Map<Package, PackageContext>();
  private readonly states = new Map<Package, State>();
  private readonly queue = {};
  private readonly showPlatform: boolean;

  constructor(
    stages: readonly PlannedStage[],
    private readonly options: CompileOptions,
  ) {
    this.showPlatform =
      options.showPlatform === true || new Set(stages.map(({ pkg }) => pkg.platforms.target.id)).size > 1;
    for (const stage of stages) this.add(stage);
    // Last, as what a package is verified with may itself depend on that package.
    for (const { pkg, verifyInputs } of stages)
      if (verifyInputs) verify(verifyInputs, this.results, this.builderOf(pkg));
  }

  readonly results: Results = (pkg) => {
    const replacement = this.options.replacement(pkg.name, pkg.platforms.target);
    return replacement === undefined ? (this.states.get(pkg) ?? SCRATCH) : replacement;
  };

  builderOf(pkg: Package): PackageContext {
    const { options, queue } = this;
    const context = this.builders.get(pkg) ?? {
      pkg,
      options,
      queue,
      progress: new Progress(pkg, this.showPlatform),
      checks: [],
      downloads: [],
      packagingWarnings: [],
    };
    this.builders.set(pkg, context);
    return context;
  }

  /** Makes a result wait for the tests and checks of all stages. */
  finish(result: State): Compiled {
    const all = [...this.builders.values()];
    return {
      state: afterChecks(
        result,
        all.flatMap(({ checks }) => checks),
        this.options,
      ),
      downloads: all.flatMap(({ downloads }) => downloads),
      packagingWarnings: all.flatMap(({ packagingWarnings }) => packagingWarnings),
    };
  }

  private add(stage: PlannedStage): void {
    const { pkg } = stage;
    const context = this.builderOf(pkg);
    const parentBuild = pkg.parent && this.builds.get(pkg.parent);
    if (parentBuild) {
      this.states.set(
        pkg,
        buildSubpackage(stage, parentBuild.root, this.states.get(pkg) ?? SCRATCH, this.results, context),
      );
      return;
    }
    const build = buildPackage(stage, this.results, context);
    this.builds.set(pkg, build);
    for (const [member, share] of split(build.result, context)) this.states.set(member, share);
  }
}
