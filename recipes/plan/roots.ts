// Gathers a package's APK dependencies into roots, and decides which packages of the tree go into them.
import { nameIn } from '../../apk/listing';
import type { PolicyName } from '../../apk/policy';
import type { LocatedString } from '../../diagnostics/place';
import type { Catalogs } from '../catalog';
import { declaredDepends, mainOf, type Package, wholeFamilyOf } from '../expand/package';
import type { Dependency } from '../format/dependency';
import { native, type Platform } from '../format/platform';
import { policyOf, type RootSettings } from '../format/root-settings';
import { Components } from './components';
import { apkDependency, type Input, type RootRequest } from './input';
import { Suppliers, suppliersIn } from './suppliers';
import { type Published, publishedFileOf } from './published';

/** A package that the tree could supply, and that comes from the repositories because it needs `owner` itself. */
export interface BrokenCycle {
  readonly owner: Package;
  readonly supplier: Package;
  readonly need: LocatedString;
}

export interface RootPlanning {
  /** A package as it is built for a platform. */
  readonly find: (name: string, platform: Platform) => Package | undefined;
  /** A package's build dependencies, with its APK dependencies not yet gathered. */
  readonly inputsOf: (pkg: Package) => readonly Input[];
  /** The names that no repository has. They cannot break a cycle. */
  readonly unavailable: ReadonlySet<string>;
  readonly published?: Published;
}

const namesOfBuild = (pkg: Package): Set<string> => new Set(wholeFamilyOf(pkg).map(({ name }) => name));

export class Roots {
  readonly brokenCycles: BrokenCycle[] = [];
  private readonly suppliers = new Map<string, Suppliers>();
  private readonly closures = new Map<string, readonly Package[]>();
  private readonly components = new Components<Package>((main) => this.familiesNeededBy(main));

  constructor(
    private readonly catalogs: Catalogs,
    private readonly planning: RootPlanning,
  ) {}

  /** What `install` asks for, as dependencies. Only `variant: apk` takes it from the repositories. */
  static installedBy(pkg: Package): Input[] {
    const names = pkg.recipe.variant === 'apk' ? pkg.install : [];
    return names.map((name) => ({
      dependency: apkDependency(name),
      platform: pkg.platforms.build,
      from: '/',
      to: '/',
    }));
  }

  /**
   * Replaces the APK dependencies by roots. Those for `platform` that go to / make the first input, and any others
   * one for each platform and place.
   */
  gather(
    inputs: readonly Input[],
    owner: Package,
    purpose: string,
    platform: Platform,
    settings?: RootSettings,
  ): Input[] {
    const keyOf = ({ platform: { id }, from, to }: Input): string =>
      id === platform.id && from === '/' && to === '/' ? '' : ` ${id} ${from} ${to}`;
    const groups = new Map<string, Input[]>();
    for (const input of inputs.filter(({ dependency }) => dependency.kind === 'apk'))
      (groups.get(keyOf(input)) ?? groups.set(keyOf(input), []).get(keyOf(input)))?.push(input);

    const gathered = inputs.flatMap((input): Input[] => {
      if (input.dependency.kind !== 'apk') return [input];
      const group = groups.get(keyOf(input));
      if (group?.[0] !== input) return [];
      const needs = [...new Map(group.map(({ dependency }) => [dependency.name.value, dependency])).values()];
      const world = needs.map(({ name }) => name);
      const offers = this.offersFor(needs, input.platform, policyOf(settings), owner, purpose);
      const at = input.dependency.at;
      const root: RootRequest = {
        owner,
        purpose: purpose + keyOf(input),
        platform: input.platform,
        at,
        world,
        exactNames: needs.flatMap(({ name, isExact }) => (isExact ? nameIn(name.value) : [])),
        offers,
        settings,
        published: this.planning.published?.platform.id === input.platform.id ? this.planning.published : undefined,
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
    purpose: string,
  ): Package[] {
    const builtIn = purpose === '' ? owner : undefined;
    const tested = purpose === '/test' ? owner : undefined;
    const offers = new Set<Package>();
    const broken = new Set<Package>();
    for (const need of needs) {
      for (const supplier of this.closureOf(need, platform, policy, tested)) {
        const isCycle =
          builtIn &&
          !publishedFileOf(supplier, this.planning.published) &&
          this.components.areTogether(mainOf(builtIn), mainOf(supplier));
        if (!isCycle || (this.planning.unavailable.has(supplier.name) && mainOf(builtIn) !== mainOf(supplier)))
          offers.add(supplier);
        else if (!broken.has(supplier)) {
          broken.add(supplier);
          this.brokenCycles.push({ owner: builtIn, supplier, need: need.name });
        }
      }
    }
    return [...offers];
  }

  /** The package of the tree that supplies a need, and those that supply its declared dependencies in turn. */
  private closureOf(
    { name: { value: need }, isExact }: Dependency,
    platform: Platform,
    policy: PolicyName,
    tested?: Package,
  ): readonly Package[] {
    const key = [platform.id, policy, isExact, tested && mainOf(tested).name, need].join(' ');
    const known = this.closures.get(key);
    if (known) return known;
    const suppliers = this.suppliersOn(platform);
    const names = new Set([
      isExact ? nameIn(need) : suppliers.find(need, policy, tested && namesOfBuild(tested))?.name,
    ]);
    const found: Package[] = [];
    for (const name of names) {
      const pkg = name === undefined ? undefined : this.planning.find(name, platform);
      if (!pkg) continue;
      found.push(pkg);
      const ownBuild = namesOfBuild(pkg);
      for (const word of declaredDepends(pkg)) names.add(suppliers.find(word, policy, ownBuild)?.name);
    }
    this.closures.set(key, found);
    return found;
  }

  private suppliersOn(platform: Platform): Suppliers {
    let suppliers = this.suppliers.get(platform.id);
    if (!suppliers) {
      this.suppliers.set(platform.id, (suppliers = new Suppliers(suppliersIn(this.catalogs.for(native(platform))))));
    }
    return suppliers;
  }

  /** The builds that a build would wait for if the tree supplied all that it can. */
  private familiesNeededBy(main: Package): Package[] {
    const inputs = wholeFamilyOf(main).flatMap((member) => this.planning.inputsOf(member));
    const needed = inputs.flatMap(({ pkg, dependency, platform }) =>
      dependency.kind === 'apk' ? this.closureOf(dependency, platform, policyOf(main.rootSettings)) : (pkg ?? []),
    );
    return [...new Set(needed.filter((pkg) => !publishedFileOf(pkg, this.planning.published)).map(mainOf))];
  }
}
