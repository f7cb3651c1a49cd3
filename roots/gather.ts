// Gathers a package's dependencies into roots, and decides which packages of the tree go into them.
import { addTo } from '../lib/io/groups';
import type { Catalogs } from '../recipes/catalog';
import { mainOf, type Package, wholeFamilyOf } from '../recipes/expand/package';
import { SYSROOT } from '../recipes/format/cross';
import type { Dependency } from '../recipes/format/dependency';
import { type FormatName, formatNamed } from '../recipes/format/format-names';
import { native, type Platform } from '../recipes/format/platform';
import { type RootSettings } from '../recipes/format/root-settings';
import { Components } from '../recipes/plan/components';
import {
  baseOfRoot,
  type BrokenCycle,
  type Input,
  rootInput,
  type RootRequest,
  type TreeSupply,
} from '../recipes/plan/input';
import { type Published, publishedFileOf } from '../recipes/plan/published';
import { ROOT_PURPOSES, type RootPurpose } from '../recipes/plan/root-purposes';
import { rootKey } from './discoveries';
import { kindOf, RELATIONS } from './kinds';
import { Supply } from './supply';

type FromTree = Pick<RootRequest, 'candidates' | 'keptOut'>;

/** The discovered packages of each root, by `rootKey`. */
export type Placements = ReadonlyMap<string, FromTree>;

export interface RootPlanning {
  /** Finds a package as it is built for a platform. */
  readonly find: (name: string, platform: Platform) => Package | undefined;
  /** Gives a package's build dependencies, before they are gathered into roots. */
  readonly inputsOf: (pkg: Package) => readonly Input[];
  /** The cycles that the repositories cannot break, by `cycleKey`. */
  readonly unbreakable: ReadonlySet<string>;
  readonly published?: Published;
  readonly placements?: Placements;
}

export const cycleKey = ({ owner, supplier }: Pick<BrokenCycle, 'owner' | 'supplier'>): string =>
  `${owner.name} ${supplier.name}`;

/**
 * The input that represents a distribution's image, so that the root is made even if no package is requested. The input
 * is not itself a package request. A subpackage's build gets no such input, because its steps continue in its parent's
 * root.
 */
function imageInput(owner: Package, purpose: RootPurpose, platform: Platform): Input | undefined {
  const { kind, image } = baseOfRoot(owner, purpose);
  if (!kind || !image || (owner.parent && ROOT_PURPOSES[purpose].hostsBuild)) return undefined;
  return rootInput(kind, { value: image.reference.value, at: owner.at }, platform);
}

export class RootGatherer {
  readonly brokenCycles: BrokenCycle[] = [];
  private readonly supplies = new Map<string, Supply>();
  private readonly components = new Components<Package>((main) => this.familiesNeededBy(main));

  constructor(
    private readonly catalogs: Catalogs,
    private readonly planning: RootPlanning,
  ) {}

  /** The inputs that `install` and `sysroot` ask for, if the package is built in a root of packages. */
  static installedBy(pkg: Package): Input[] {
    const kind = pkg.rootKind;
    if (!kind) return [];
    const at = pkg.recipe.given.get('variant') ?? pkg.recipe.at;
    const names =
      pkg.install.length > 0 ? pkg.install : kindOf({ kind, owner: pkg }).baseRequests.map((value) => ({ value, at }));
    const linked = (pkg.cross?.sysroot ?? []).map((name) => rootInput(kind, name, pkg.platforms.target));
    return [
      ...names.map((name) => rootInput(kind, name, pkg.platforms.build)),
      ...linked.map((input) => ({ ...input, to: SYSROOT, isForTarget: true })),
    ];
  }

  /**
   * Groups the dependencies on repositories' packages into roots. The dependencies that are for `platform` and are
   * installed at / form the first input. The other dependencies form one root for each combination of platform, `from`
   * and `to`. In a cross build, the packages for the target form a sysroot.
   */
  gather(
    inputs: readonly Input[],
    owner: Package,
    given: RootPurpose,
    platform: Platform,
    settings?: RootSettings,
  ): Input[] {
    const isInSysroot = (input: Input): boolean =>
      given === 'build' && input.isForTarget === true && input.platform.machine !== platform.machine;
    const keyOf = (input: Input): string => {
      const { platform: own, from, to } = input;
      const isUsual = from === '/' && (isInSysroot(input) ? to === SYSROOT : own.id === platform.id && to === '/');
      return isUsual ? '' : ` ${own.id} ${from} ${to}`;
    };
    const groupOf = (input: Input): string => `${input.dependency.kind} ${isInSysroot(input)}${keyOf(input)}`;
    const groups = new Map<string, Input[]>();
    const image = imageInput(owner, given, platform);
    const firsts = (image ? [image, ...inputs] : inputs).filter((input) => {
      if (!formatNamed(input.dependency.kind)) return true;
      const key = groupOf(input);
      addTo(groups, key, input);
      return groups.get(key)?.length === 1;
    });

    const gathered = firsts.map((input): Input => {
      const kind = formatNamed(input.dependency.kind);
      if (!kind) return input;
      const group = groups.get(groupOf(input))?.filter((member) => member !== image) ?? [];
      const needs = [...new Map(group.map(({ dependency }) => [dependency.name.value, dependency])).values()];
      const world = needs.map(({ name }) => name);
      const purpose = isInSysroot(input) ? 'sysroot' : given;
      const identity = { purpose, placement: keyOf(input), platform: input.platform };
      const declared = this.candidatesFor(needs, this.supplyFor(kind, input.platform, settings), owner, identity);
      const discovered = this.planning.placements?.get(rootKey({ owner, kind, ...identity }));
      const { at } = (group[0] ?? input).dependency;
      const { published } = this.planning;
      const root: RootRequest = {
        owner,
        kind,
        ...identity,
        at,
        world,
        exactNames: needs.some(({ isExact }) => isExact) ? [owner.name] : [],
        candidates: discovered ? [...declared.candidates, ...discovered.candidates] : declared.candidates,
        keptOut: discovered ? [...declared.keptOut, ...discovered.keptOut] : declared.keptOut,
        settings,
        published: published?.platform.id === input.platform.id && published.format === kind ? published : undefined,
        installsOwner: world.some((need) => need.at === owner.at),
      };
      const { dependency, from, to, isForTarget } = input;
      return { dependency, platform: input.platform, from, to, isForTarget: isForTarget && to !== '/', root };
    });
    const isBase = (input: Input): boolean => input.root !== undefined && keyOf(input) === '';
    return [...gathered.filter(isBase), ...gathered.filter((input) => !isBase(input))];
  }

  readonly treeSupplyOf = ({ kind, platform, settings }: RootRequest): TreeSupply => ({
    ...this.supplyFor(kind, platform, settings).lookups,
    buildsNeededBy: (main) => this.familiesNeededBy(main),
  });

  /**
   * Finds the tree's packages that supply a root's needs. A supplier that itself needs the root's owner is kept out of
   * a build root, to break the cycle. A test root prefers the packages of its owner's build.
   */
  private candidatesFor(
    needs: readonly Dependency[],
    supply: Supply,
    owner: Package,
    root: BrokenCycle['root'],
  ): FromTree {
    const { hostsBuild, prefersOwnBuild } = ROOT_PURPOSES[root.purpose];
    const seen = new Set<Package>();
    const [candidates, keptOut]: [Package[], Package[]] = [[], []];
    for (const need of needs) {
      for (const supplier of supply.closureOf(need, need.isExact || prefersOwnBuild ? owner : undefined)) {
        if (seen.has(supplier)) continue;
        seen.add(supplier);
        const isKeptOut = hostsBuild && this.breaksCycle(owner, supplier);
        if (isKeptOut)
          this.brokenCycles.push({ owner, supplier, kind: need.kind as FormatName, need: need.name, root });
        (isKeptOut ? keptOut : candidates).push(supplier);
      }
    }
    return { candidates, keptOut };
  }

  /**
   * Whether the supplier and the owner are in a dependency cycle that is to be broken by using a repository's package
   * instead of the supplier.
   */
  private breaksCycle(owner: Package, supplier: Package): boolean {
    const { published, unbreakable } = this.planning;
    if (publishedFileOf(supplier, published) || !this.components.areTogether(mainOf(owner), mainOf(supplier)))
      return false;
    return (
      unbreakable.size === 0 || mainOf(owner) === mainOf(supplier) || !unbreakable.has(cycleKey({ owner, supplier }))
    );
  }

  private supplyFor(kind: FormatName, platform: Platform, settings: RootSettings | undefined): Supply {
    const key = `${kind} ${platform.id} ${settings?.policy}`;
    let supply = this.supplies.get(key);
    if (!supply) {
      const index = RELATIONS[kind].suppliersIn(this.catalogs.for(native(platform)), settings);
      supply = new Supply(kind, index, (name) => this.planning.find(name, platform));
      this.supplies.set(key, supply);
    }
    return supply;
  }

  /** The builds that a build would wait for if the tree supplied every package that it has. */
  private familiesNeededBy(main: Package): Package[] {
    const builds = new Set<Package>();
    for (const { pkg, dependency, platform } of wholeFamilyOf(main).flatMap(this.planning.inputsOf)) {
      const kind = formatNamed(dependency.kind);
      const supply = kind && this.supplyFor(kind, platform, main.rootSettings);
      for (const needed of supply ? supply.closureOf(dependency) : pkg ? [pkg] : [])
        if (!publishedFileOf(needed, this.planning.published)) builds.add(mainOf(needed));
    }
    return [...builds];
  }
}
