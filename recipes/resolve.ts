import { posix } from 'node:path';
import type { Catalogs } from './catalog';
import type { Package } from './package';
import { quoted, type Report } from './diagnostics';
import type { Dependency } from './format/dependency';
import type { Place, Text } from './place';
import { native, parsePlatform, type Platform, type Platforms } from './platform';
import { satisfies } from './version-range';

/** One thing that is put into a build. */
export interface Input {
  readonly dependency: Dependency;
  readonly platform: Platform;
  readonly from: string;
  readonly to: string;
  /** For a dependency on a stage. */
  readonly pkg?: Package;
}

export interface Stage {
  readonly pkg: Package;
  /** Its dependencies, each followed by its transitive runtime ones. */
  readonly inputs: readonly Input[];
  /** What `verify` runs on, beside the package itself. */
  readonly verifyInputs?: readonly Input[];
}

export function absolutePath(path: Text | undefined): string {
  return posix.join('/', path?.value ?? '');
}

const runtimeOnly = ({ dependencies }: Package): Dependency[] => dependencies.filter(({ runtime }) => runtime);

/** Works out which packages a build needs, and in which order. It reports faults and goes on. */
export class Resolver {
  /** Dependencies come before their dependents. */
  readonly stages = new Map<Package, Stage>();
  /** The dependencies that close a cycle. */
  private readonly cycles = new Set<Dependency>();
  private readonly unverified: Stage[] = [];
  private readonly judged = new Map<Dependency, Package>();

  constructor(
    private readonly catalogs: Catalogs,
    private readonly report: Report,
    /** Whether a build context takes the place of this stage. */
    private readonly isReplaced: (pkg: Package) => boolean = () => false,
  ) {}

  /** The package as it is built for these platforms: its own `buildPlatform` overrides theirs. */
  find(what: string, name: string, platforms: Platforms, at?: Place): Package | undefined {
    const catalog = this.catalogs.for(platforms);
    const pkg = catalog.packages.get(name);
    if (!pkg)
      return catalog.brokenNames.has(name) ? undefined : this.report.error(catalog.describeUnknown(what, name), at);
    const build = this.platform(pkg.recipe.buildPlatform) ?? platforms.build;
    return this.catalogs.for({ build, target: platforms.target }).packages.get(name) ?? pkg;
  }

  /** Adds a package and all it needs, to be built and to be verified. */
  add(root: Package): void {
    this.addBuild(root);
    for (let stage = this.unverified.pop(); stage; stage = this.unverified.pop()) {
      const { pkg } = stage;
      const verifyInputs = this.inputs(
        [...(pkg.verify?.dependencies ?? []), ...runtimeOnly(pkg)],
        pkg.platforms.target,
      );
      this.stages.set(pkg, { ...stage, verifyInputs });
      for (const input of verifyInputs) if (input.pkg) this.addBuild(input.pkg);
    }
  }

  /** Adds what a package needs at run time, for its target platform, and returns that. */
  addRuntime(pkg: Package): Input[] {
    const inputs = this.inputs(runtimeOnly(pkg), pkg.platforms.target).filter((input) => input.pkg?.name !== pkg.name);
    for (const input of inputs) if (input.pkg) this.add(input.pkg);
    return inputs;
  }

  /** Not recursive: a chain of packages can be deeper than the call stack. */
  private addBuild(root: Package): void {
    const path: { stage: Stage; next: number }[] = [];
    const onPath = new Set<Package>();
    const enter = (pkg: Package): void => {
      if (this.stages.has(pkg) || this.isReplaced(pkg)) return;
      onPath.add(pkg);
      path.push({ stage: { pkg, inputs: this.inputs(pkg.dependencies, pkg.platforms.build) }, next: 0 });
    };
    enter(root);
    for (let top = path.at(-1); top; top = path.at(-1)) {
      const input = top.stage.inputs[top.next++];
      if (!input) {
        path.pop();
        onPath.delete(top.stage.pkg);
        this.stages.set(top.stage.pkg, top.stage);
        if (top.stage.pkg.verify) this.unverified.push(top.stage);
      } else if (this.cycles.size > 0 && !top.stage.pkg.dependencies.includes(input.dependency)) {
        // Runtime dependencies would only repeat a cycle, by shortcuts that no recipe shows.
      } else if (input.pkg && onPath.has(input.pkg)) {
        this.reportCycle(
          path.map(({ stage }) => stage.pkg),
          input.pkg,
          input.dependency,
        );
      } else if (input.pkg) {
        enter(input.pkg);
      }
    }
  }

  /** In order, each followed by its transitive runtime dependencies. Of equal ones, the first counts. */
  inputs(dependencies: readonly Dependency[], defaultPlatform: Platform): Input[] {
    const inputs = new Map<string, Input>();
    const expanded = new Set<Package>();
    const pending = dependencies.toReversed();
    for (let dependency = pending.pop(); dependency; dependency = pending.pop()) {
      const { kind, name } = dependency;
      const platform = this.platform(dependency.platform) ?? defaultPlatform;
      const pkg = kind === 'stage' ? this.find('stage', name.value, native(platform), name.at) : undefined;
      if (pkg && dependency.version) this.checkVersion(dependency, dependency.version, pkg);
      const [from, to] = [absolutePath(dependency.from), absolutePath(dependency.to)];
      const identity = [kind, name.value, platform.id, from, to].join('\0');
      if (!inputs.has(identity)) inputs.set(identity, { dependency, platform, from, to, pkg });
      if (!pkg || expanded.has(pkg)) continue;
      expanded.add(pkg);
      pending.push(...runtimeOnly(pkg).reverse());
    }
    return [...inputs.values()];
  }

  private checkVersion(dependency: Dependency, range: Text, pkg: Package): void {
    if (this.judged.get(dependency) === pkg) return;
    this.judged.set(dependency, pkg);
    const { version } = pkg.recipe;
    const verdict = version && satisfies(version.value, range);
    if (verdict) return;
    const reason = !version
      ? 'it has no "version"'
      : `it is ${quoted(version.value)}${verdict === false ? '' : ', which has no order: only numbers with dots and one short suffix do'}`;
    this.report.error(`${quoted(pkg.name)} must be ${range.value}, but ${reason}`, range.at, [version?.at ?? pkg.at]);
  }

  private platform(written: Text | undefined): Platform | undefined {
    return written && this.report.attempt(() => parsePlatform(written.value, written.at));
  }

  private reportCycle(path: readonly Package[], first: Package, closing: Dependency): void {
    if (this.cycles.has(closing)) return;
    this.cycles.add(closing);
    const names = [...path.slice(path.indexOf(first)), first].map((pkg) => pkg.name);
    this.report.error(`dependency cycle: ${names.join(' -> ')}`, closing.name.at);
  }
}
