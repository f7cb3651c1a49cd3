import type { Catalogs } from '../recipes/catalog';
import { mainOf, type Package, type PackageTest, wholeFamilyOf } from '../recipes/expand/package';
import { baseOfRoot, type Input, rootInput, type Stage, stagesToPack } from '../recipes/plan/input';
import { findPackage } from './find';
import { InputLister, runtimeOnly } from './inputs';
import { installationIn, installedForImage, installedForVerify } from './installed-packages';
import { once } from '../lib/io/once';
import { fitsIn } from '../recipes/package-formats';
import { type Placements, RootGatherer } from '../roots/gather';
import type { Diagnostics } from '../lib/diagnostics/diagnostics';
import { SYSROOT, TARGET } from '../recipes/format/cross';
import type { Dependency } from '../recipes/format/dependency';
import { formatNamed } from '../recipes/format/format-names';
import type { Place } from '../lib/diagnostics/place';
import { native } from '../recipes/format/platform';
import { type Published, publishedFileOf } from '../recipes/plan/published';

interface Edge {
  readonly to: Package;
  readonly at: Place;
  readonly isDirect: boolean;
}

/** The facts from outside the recipes that decide which stages are built. */
export interface StageOptions {
  /** Whether this stage's files come from elsewhere, so that it is not built. */
  readonly isReplaced?: (pkg: Package) => boolean;

  /** The cycles that the repositories cannot break, by `cycleKey`. */
  readonly unbreakable?: ReadonlySet<string>;
  readonly published?: Published;
  readonly placements?: Placements;
}

/** Works out which packages a build needs, and in which order. It reports faults and goes on. */
export class StageWalker {
  /** Dependencies come before their dependents. */
  readonly stages = new Map<Package, Stage>();
  /**
   * The runtime dependencies of each package that is scanned or packed. APK dependencies are not gathered into roots
   * here.
   */
  readonly runtimeInputs = new Map<Package, readonly Input[]>();
  readonly roots: RootGatherer;
  /** The locations of the dependencies that have been reported for closing a cycle. */
  private readonly cycles = new Set<Place>();
  private readonly unverified: Stage[] = [];
  private readonly stagesOfBuilds = new Map<Package, Package[]>();
  /** The main packages of the builds for which `addInputs` has already added all stages. */
  private readonly addedBuilds = new Set<Package>();
  private readonly lister: InputLister;

  constructor(
    readonly catalogs: Catalogs,
    private readonly diagnostics: Diagnostics,
    private readonly options: StageOptions = {},
  ) {
    this.lister = new InputLister(catalogs, diagnostics);
    this.roots = new RootGatherer(catalogs, {
      find: (name, platform) => findPackage(catalogs, name, native(platform), diagnostics),
      inputsOf: (pkg) => {
        if (options.isReplaced?.(pkg)) return [];
        // A subpackage that is packed also needs its runtime stages, for the scan.
        const stages = pkg.parent ? this.runtimeInputsOf(pkg).filter((input) => input.pkg) : [];
        return [...this.buildInputs(pkg), ...stages];
      },
      unbreakable: options.unbreakable ?? new Set(),
      published: options.published,
      placements: options.placements,
    });
  }

  /** Adds a package, with the stages that its build and its `verify` need. */
  add(root: Package): void {
    this.addBuild(root);
    for (let stage = this.unverified.pop(); stage; stage = this.unverified.pop()) {
      const verifyInputs = this.verifyRootOf(stage.pkg);
      this.stages.set(stage.pkg, { ...stage, verifyInputs });
      for (const needed of verifyInputs.flatMap((input) => this.stagesBehind(input))) this.addBuild(needed);
    }
  }

  /** Adds and returns the inputs of the root in which a published package's `verify` runs. */
  addVerifyRoot(pkg: Package): Input[] {
    const inputs = this.verifyRootOf(pkg);
    this.addInputs(inputs);
    return inputs;
  }

  private verifyRootOf(pkg: Package): Input[] {
    const { target } = pkg.platforms;
    if (pkg.verify?.isInImage) return this.imageRootOf(pkg);
    const wanted = pkg.verify?.dependencies ?? [];
    const installed = installedForVerify(pkg, this.otherInputsOf(pkg), this.diagnostics);
    const isOwn = installed.some(({ dependency }) => dependency.isExact);
    const runtime = runtimeOnly(pkg).filter(({ kind }) => !isOwn || kind === baseOfRoot(pkg, 'verify').kind);
    return this.roots.gather(
      [...installed, ...this.lister.list([...wanted, ...runtime], target)],
      pkg,
      'verify',
      target,
    );
  }

  /** Adds and returns the root from which NAME/image takes its files. */
  addImageRoot(pkg: Package): readonly Input[] {
    const inputs = this.imageRootOf(pkg);
    this.addInputs(inputs);
    return inputs;
  }

  /** `verify` and the target share one request, so that the root is chosen once. */
  private readonly imageRootOf = once((pkg: Package): Input[] => {
    const wanted = installedForImage(pkg, this.otherInputsOf(pkg), this.diagnostics);
    const settings = pkg.rootSettings && { ...pkg.rootSettings, additions: undefined };
    return wanted.length > 0 ? this.roots.gather(wanted, pkg, 'image', pkg.platforms.target, settings) : [];
  });

  /** Adds a package's runtime dependencies for its target platform, and returns them. */
  addRuntime(pkg: Package): readonly Input[] {
    const inputs = this.runtimeInputsOf(pkg);
    this.addInputs(inputs);
    return inputs;
  }

  /**
   * The input that installs the package itself through its root's package format. It is undefined unless the package
   * and all its runtime dependencies can be installed in a root of that kind.
   */
  installationOf(pkg: Package): Input | undefined {
    const kind = pkg.rootKind;
    return kind && fitsIn(kind, pkg) ? installationIn(kind, pkg, this.runtimeInputsOf(pkg)) : undefined;
  }

  /**
   * Adds and returns the inputs of NAME/runtime, beside the package's own files. With `variant: apk` the root installs
   * the package's own APK if possible, which brings the dependencies that the scan found.
   */
  addRuntimeRoot(pkg: Package): Input[] {
    const { target: platform } = pkg.platforms;
    const declared = this.runtimeInputsOf(pkg);
    const own = this.installationOf(pkg);
    const wanted = own ? [own, ...declared.filter((input) => !input.pkg)] : declared;
    const settings = pkg.rootSettings && { ...pkg.rootSettings, additions: undefined };
    const inputs = this.roots.gather(wanted, pkg, 'runtime', platform, settings);
    this.addInputs(inputs);
    return inputs;
  }

  /** Adds and returns the inputs of a package's test root. */
  addTest(pkg: Package, { kind, install, rootSettings }: PackageTest): Input[] {
    const { target: platform } = pkg.platforms;
    const wanted = install.map((name) => rootInput(kind, name, platform));
    const inputs = this.roots.gather(wanted, pkg, 'test', platform, rootSettings);
    this.addInputs(inputs);
    return inputs;
  }

  addInputs(inputs: readonly Input[]): void {
    for (const input of inputs) for (const needed of this.furtherStages(input, this.addedBuilds)) this.add(needed);
  }

  /** The inputs of a package's build, gathered into roots. No stage is added. */
  private buildRootOf(pkg: Package): Input[] {
    return this.roots.gather(this.buildInputs(pkg), pkg, 'build', pkg.platforms.build, pkg.rootSettings);
  }

  get published(): Published | undefined {
    return this.options.published;
  }

  isPublished(pkg: Package): boolean {
    return publishedFileOf(pkg, this.options.published) !== undefined;
  }

  /** The stages that an input is made from. */
  readonly stagesBehind = (input: Input): Package[] => this.furtherStages(input, new Set());

  /** The stages that must be built before a package can go into a root. */
  readonly stagesToInstall = (pkg: Package): Package[] =>
    this.isPublished(pkg) ? [] : this.stagesToPackAll(mainOf(pkg));

  /**
   * The stages that an input is made from, skipping the builds in `seen`. Each build that is not skipped is added to
   * `seen`.
   */
  private furtherStages({ pkg, root }: Input, seen: Set<Package>): Package[] {
    if (pkg) return [pkg];
    const stages: Package[] = [];
    for (const candidate of root?.candidates ?? []) {
      const main = mainOf(candidate);
      if (seen.has(main) || this.isPublished(candidate)) continue;
      seen.add(main);
      // The scan may find that a candidate needs another package of the same build, so the plan must be able to pack
      // all packages of that build.
      for (const stage of this.stagesToPackAll(main)) stages.push(stage);
    }
    return stages;
  }

  private stagesToPackAll(main: Package): Package[] {
    const stages =
      this.stagesOfBuilds.get(main) ??
      stagesToPack(
        main,
        wholeFamilyOf(main).flatMap((member) => this.runtimeInputsOf(member)),
      );
    this.stagesOfBuilds.set(main, stages);
    return stages;
  }

  private runtimeInputsOf(pkg: Package): readonly Input[] {
    const inputs = this.runtimeInputs.get(pkg) ?? this.otherInputsOf(pkg);
    this.runtimeInputs.set(pkg, inputs);
    return inputs;
  }

  /** The transitive runtime dependencies of a package, without the package itself. */
  private otherInputsOf(pkg: Package): Input[] {
    return this.lister.list(runtimeOnly(pkg), pkg.platforms.target).filter((input) => input.pkg?.name !== pkg.name);
  }

  /** Walks the dependencies without recursion, because a chain of packages can be deeper than the call stack. */
  private addBuild(root: Package): void {
    if (this.stages.has(root)) return;
    const path: { stage: Stage; edges: readonly Edge[]; next: number }[] = [];
    const onPath = new Set<Package>();
    const enter = (pkg: Package, isParent = false): void => {
      if (this.stages.has(pkg) || (!isParent && (this.options.isReplaced?.(pkg) || this.isPublished(pkg)))) return;
      const inputs = this.buildRootOf(pkg);
      const [needs, edges]: [Package[], Edge[]] = [[], []];
      const link = (stages: readonly Package[], at: Place, isDirect: boolean): void => {
        for (const to of stages) {
          needs.push(to);
          if (!this.stages.has(to)) edges.push({ to, at, isDirect });
        }
      };
      if (pkg.parent) link([pkg.parent], pkg.at, true);
      for (const input of inputs) {
        const { dependency, root } = input;
        link(this.stagesBehind(input), dependency.name.at, root !== undefined || pkg.dependencies.includes(dependency));
      }
      onPath.add(pkg);
      path.push({ stage: { pkg, inputs, needs }, edges, next: 0 });
    };
    enter(root);
    for (let top = path.at(-1); top; top = path.at(-1)) {
      const { stage } = top;
      const edge = top.edges[top.next++];
      if (!edge) {
        path.pop();
        onPath.delete(stage.pkg);
        this.stages.set(stage.pkg, stage);
        if (stage.pkg.verify) this.unverified.push(stage);
      } else if (this.cycles.size > 0 && !edge.isDirect) {
        // After a cycle is found, indirect edges are skipped. They would report it again by a path that no recipe
        // shows.
      } else if (onPath.has(edge.to)) {
        this.reportCycle(
          path.map((step) => step.stage.pkg),
          edge,
        );
      } else {
        enter(edge.to, edge.to === stage.pkg.parent);
      }
    }
  }

  /**
   * The inputs of a package's build root. Its own subpackages are left out, and a subpackage that only claims files has
   * no root.
   */
  private buildInputs(pkg: Package): Input[] {
    if (pkg.parent && pkg.recipe.finalize.length === 0) return [];
    const isOwnPart = ({ kind, name, runtime }: Dependency): boolean =>
      runtime && kind === 'stage' && pkg.subpackages.some((part) => part.name === name.value);
    const { cross, platforms } = pkg;
    if (cross?.fault) this.diagnostics.add([cross.fault]);
    const wanted = pkg.dependencies.filter((dependency) => !dependency.isRuntimeOnly && !isOwnPart(dependency));
    // A native build can link to its runtime dependencies, so a cross build also gets them in its sysroot.
    const linked = (cross?.compiler ? wanted : [])
      .filter(
        ({ runtime, platform, from, to, kind }) =>
          runtime && !platform && !from && !to && (kind === 'stage' || kind === pkg.rootKind),
      )
      .map((dependency) => ({ ...dependency, platform: { value: TARGET, at: dependency.at } }));
    const inputs = this.lister.list([...wanted, ...linked], platforms.build, {
      platform: platforms.target,
      to: cross ? SYSROOT : '/',
    });
    // A subpackage's steps continue in its parent's root. A second root of packages cannot be laid over that root, so
    // dependencies on repositories' packages are dropped.
    if (pkg.parent) return inputs.filter((input) => input.pkg !== pkg && !formatNamed(input.dependency.kind));
    return [...RootGatherer.installedBy(pkg), ...inputs];
  }

  private reportCycle(path: readonly Package[], { to, at }: Edge): void {
    if (this.cycles.has(at)) return;
    this.cycles.add(at);
    const names = [...path.slice(path.indexOf(to)), to].map((pkg) => pkg.name);
    this.diagnostics.error('Cycle', `dependency cycle: ${names.join(' -> ')}`, at);
  }
}
