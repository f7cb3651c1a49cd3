// Gathers a package's dependencies into roots, and decides which packages of the tree go into them.
import type { PolicyName } from '../lib/apk/policy';
import { once } from '../lib/io/once';
import type { Catalogs } from '../recipes/catalog';
import { mainOf, type Package, wholeFamilyOf } from '../recipes/expand/package';
import { type Dependency, type RootKindName, rootKindNamed } from '../recipes/format/dependency';
import { native, type Platform } from '../recipes/format/platform';
import { policyOf, type RootSettings } from '../recipes/format/root-settings';
import { Components } from '../recipes/plan/components';
import { type BrokenCycle, type Input, rootInput, type RootRequest } from '../recipes/plan/input';
import { type Published, publishedFileOf } from '../recipes/plan/published';
import { ROOT_PURPOSES, type RootPurpose } from '../recipes/plan/root-purposes';
import type { SupplierIndex } from './kind';
import { ROOT_KINDS } from './kinds';

export interface RootPlanning {
  /** Finds a package as it is built for a platform. */
  readonly find: (name: string, platform: Platform) => Package | undefined;
  /** Gives a package's build dependencies, before they are gathered into roots. */
  readonly inputsOf: (pkg: Package) => readonly Input[];
  /** The cycles that the repositories cannot break, by `cycleKey`. */
  readonly unbreakable: ReadonlySet<string>;
  readonly published?: Published;
}

export const cycleKey = ({ owner, supplier }: Pick<BrokenCycle, 'owner' | 'supplier'>): string =>
  `${owner.name} ${supplier.name}`;

const namesInFamily = once(
  (main: Package): ReadonlySet<string> => new Set(wholeFamilyOf(main).map(({ name }) => name)),
  new WeakMap(),
);
const namesOfBuild = (pkg: Package): ReadonlySet<string> => namesInFamily(mainOf(pkg));

export class RootGatherer {
  readonly brokenCycles: BrokenCycle[] = [];
  private readonly suppliers = new Map<string, SupplierIndex>();
  private readonly closures = new Map<string, readonly Package[]>();
  /** The names of the packages that supply a package's declared dependencies, for each kind of root and policy. */
  private readonly directSuppliers = once<string, Map<Package, readonly string[]>>(() => new Map());
  private readonly components = new Components<Package>((main) => this.familiesNeededBy(main));

  constructor(
    private readonly catalogs: Catalogs,
    private readonly planning: RootPlanning,
  ) {}

  /** The builds that need this one and that it needs in turn, itself included. */
  cycleOf(pkg: Package): readonly Package[] {
    return this.components.groupOf(mainOf(pkg));
  }

  /** The inputs that `install` asks for, if the package's variant is a kind of root. */
  static installedBy(pkg: Package): Input[] {
    const kind = rootKindNamed(pkg.recipe.variant);
    if (!kind) return [];
    const at = pkg.recipe.given.get('variant') ?? pkg.recipe.at;
    const names = pkg.install.length > 0 ? pkg.install : ROOT_KINDS[kind].baseRequests.map((value) => ({ value, at }));
    return names.map((name) => rootInput(kind, name, pkg.platforms.build));
  }

  /**
   * Groups the dependencies on repositories' packages into roots. The dependencies for `platform` that go to / make the
   * first input. The others make one root for each platform and place.
   */
  gather(
    inputs: readonly Input[],
    owner: Package,
    purpose: RootPurpose,
    platform: Platform,
    settings?: RootSettings,
  ): Input[] {
    const keyOf = ({ platform: { id }, from, to }: Input): string =>
      id === platform.id && from === '/' && to === '/' ? '' : ` ${id} ${from} ${to}`;
    const groupOf = (input: Input): string => input.dependency.kind + keyOf(input);
    const groups = new Map<string, Input[]>();
    for (const input of inputs.filter(({ dependency }) => rootKindNamed(dependency.kind)))
      (groups.get(groupOf(input)) ?? groups.set(groupOf(input), []).get(groupOf(input)))?.push(input);

    const gathered = inputs.flatMap((input): Input[] => {
      const kind = rootKindNamed(input.dependency.kind);
      if (!kind) return [input];
      const group = groups.get(groupOf(input));
      if (group?.[0] !== input) return [];
      const needs = [...new Map(group.map(({ dependency }) => [dependency.name.value, dependency])).values()];
      const world = needs.map(({ name }) => name);
      const offers = this.offersFor(needs, input.platform, policyOf(settings), owner, purpose);
      const at = input.dependency.at;
      const { published } = this.planning;
      const root: RootRequest = {
        owner,
        kind,
        purpose,
        placement: keyOf(input),
        platform: input.platform,
        at,
        world,
        exactNames: needs.some(({ isExact }) => isExact) ? [owner.name] : [],
        offers,
        settings,
        published:
          published?.platform.id === input.platform.id && published.format === ROOT_KINDS[kind].format
            ? published
            : undefined,
        installsOwner: world.some((need) => need.at === owner.at),
      };
      return [{ ...input, root }];
    });
    const isBase = (input: Input): boolean => input.root !== undefined && keyOf(input) === '';
    return [...gathered.filter(isBase), ...gathered.filter((input) => !isBase(input))];
  }

  /** A build root cannot have a package that needs its owner in turn. A test's root prefers the packages of its own build. */
  private offersFor(
    needs: readonly Dependency[],
    platform: Platform,
    policy: PolicyName,
    owner: Package,
    purpose: RootPurpose,
  ): Package[] {
    const builtIn = ROOT_PURPOSES[purpose].hostsBuild ? owner : undefined;
    const tested = ROOT_PURPOSES[purpose].prefersOwnBuild ? owner : undefined;
    const offers = new Set<Package>();
    const broken = new Set<Package>();
    for (const need of needs) {
      for (const supplier of this.closureOf(need, platform, policy, need.isExact ? owner : tested)) {
        const isCycle =
          builtIn &&
          !publishedFileOf(supplier, this.planning.published) &&
          this.components.areTogether(mainOf(builtIn), mainOf(supplier));
        if (
          !isCycle ||
          (this.planning.unbreakable.has(cycleKey({ owner, supplier })) && mainOf(builtIn) !== mainOf(supplier))
        )
          offers.add(supplier);
        else if (!broken.has(supplier)) {
          broken.add(supplier);
          this.brokenCycles.push({ owner: builtIn, supplier, kind: need.kind as RootKindName, need: need.name });
        }
      }
    }
    return [...offers];
  }

  /** The package of the tree that supplies a need, and those that supply its declared dependencies in turn. */
  private closureOf(
    { kind, name: { value: need }, isExact }: Dependency,
    platform: Platform,
    policy: PolicyName,
    /** The package that an exact need names, or whose build comes first. */
    favoured?: Package,
  ): readonly Package[] {
    const suppliers = this.suppliersOn(kind as RootKindName, platform);
    const first = isExact ? favoured?.name : suppliers.find(need, policy, favoured && namesOfBuild(favoured))?.name;
    if (first === undefined) return [];
    const scope = `${kind} ${platform.id} ${policy}`;
    const key = `${scope} ${first}`;
    const known = this.closures.get(key);
    if (known) return known;
    const suppliersOf = once(
      (pkg: Package) =>
        ROOT_KINDS[kind as RootKindName]
          .dependenciesOf(pkg)
          .flatMap((word) => suppliers.find(word, policy, namesOfBuild(pkg))?.name ?? []),
      this.directSuppliers(scope),
    );
    const names = new Set([first]);
    const found: Package[] = [];
    for (const name of names) {
      const pkg = this.planning.find(name, platform);
      if (!pkg) continue;
      found.push(pkg);
      for (const supplier of suppliersOf(pkg)) names.add(supplier);
    }
    this.closures.set(key, found);
    return found;
  }

  private suppliersOn(kind: RootKindName, platform: Platform): SupplierIndex {
    const key = `${kind} ${platform.id}`;
    const suppliers = this.suppliers.get(key) ?? ROOT_KINDS[kind].suppliersIn(this.catalogs.for(native(platform)));
    this.suppliers.set(key, suppliers);
    return suppliers;
  }

  /** The builds that a build would wait for if the tree supplied every package that it has. */
  private familiesNeededBy(main: Package): Package[] {
    const inputs = wholeFamilyOf(main).flatMap((member) => this.planning.inputsOf(member));
    const needed = inputs.flatMap(({ pkg, dependency, platform }) =>
      rootKindNamed(dependency.kind) ? this.closureOf(dependency, platform, policyOf(main.rootSettings)) : (pkg ?? []),
    );
    return [...new Set(needed.filter((pkg) => !publishedFileOf(pkg, this.planning.published)).map(mainOf))];
  }
}
