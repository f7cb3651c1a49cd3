import { SCRATCH, type State } from '../llb/state';
import type { Package } from '../recipes/package';
import type { PlannedStage } from '../recipes/plan';
import type { Builder, Download, NoticeSource } from './builder';
import { gated } from './gates';
import type { Results } from './inputs';
import type { CompileOptions } from './options';
import { type Build, buildPackage, buildSubpackage } from './package';
import { split } from './packaging/split';
import { Progress } from './progress';
import { verify } from './runtime';

export interface Compiled {
  readonly state: State;
  readonly downloads: readonly Download[];
  readonly notices: readonly NoticeSource[];
}

/** The graphs of a set of stages. */
export class Compilation {
  readonly builds = new Map<Package, Build>();
  private readonly builders = new Map<Package, Builder>();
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

  builderOf(pkg: Package): Builder {
    const { options, queue } = this;
    const builder = this.builders.get(pkg) ?? {
      pkg,
      options,
      queue,
      progress: new Progress(pkg, this.showPlatform),
      gates: [],
      downloads: [],
      notices: [],
    };
    this.builders.set(pkg, builder);
    return builder;
  }

  /** Makes a result wait for the tests and checks of all stages. */
  finish(result: State): Compiled {
    const all = [...this.builders.values()];
    return {
      state: gated(
        result,
        all.flatMap(({ gates }) => gates),
        this.options,
      ),
      downloads: all.flatMap(({ downloads }) => downloads),
      notices: all.flatMap(({ notices }) => notices),
    };
  }

  private add(stage: PlannedStage): void {
    const { pkg } = stage;
    const builder = this.builderOf(pkg);
    const parentBuild = pkg.parent && this.builds.get(pkg.parent);
    if (parentBuild) {
      this.states.set(
        pkg,
        buildSubpackage(stage, parentBuild.root, this.states.get(pkg) ?? SCRATCH, this.results, builder),
      );
      return;
    }
    const build = buildPackage(stage, this.results, builder);
    this.builds.set(pkg, build);
    for (const [member, share] of split(build.result, builder)) this.states.set(member, share);
  }
}
