// Finds the packages of the tree that a request brings into a root, whether or not a cycle then keeps them out.
import { once } from '../lib/io/once';
import { mainOf, type Package, wholeFamilyOf } from '../recipes/expand/package';
import type { Dependency } from '../recipes/format/dependency';
import type { FormatName } from '../recipes/format/format-names';
import { dependenciesIn } from '../recipes/package-formats';
import type { TreeSupply } from '../recipes/plan/input';
import type { SupplierIndex } from './relations';

const namesInFamily = once(
  (main: Package): ReadonlySet<string> => new Set(wholeFamilyOf(main).map(({ name }) => name)),
  new WeakMap(),
);
const namesOfBuild = (pkg: Package): ReadonlySet<string> => namesInFamily(mainOf(pkg));

/**
 * Finds the tree's packages that supply dependencies, for the roots that share one format, platform and resolver
 * policy.
 */
export class Supply {
  constructor(
    private readonly format: FormatName,
    private readonly index: SupplierIndex,
    private readonly packageNamed: (name: string) => Package | undefined,
  ) {}

  /**
   * The tree's package that supplies a need, followed by the suppliers of its declared dependencies, transitively. For
   * an exact need, `favoured` is the supplier. Otherwise the packages of the same build as `favoured` may be preferred.
   */
  closureOf({ name, isExact }: Dependency, favoured?: Package): readonly Package[] {
    const first = isExact ? favoured?.name : this.supplierOf(name.value, favoured);
    return first === undefined ? [] : this.closureFrom(first);
  }

  /** Looks up packages of the tree for the roots that this supply serves. */
  readonly lookups: Omit<TreeSupply, 'buildsNeededBy'> = {
    names: () => [...this.index.versions.keys()],
    versionOf: (name) => this.index.versions.get(name),
    packageNamed: (name) => (this.index.versions.has(name) ? this.packageNamed(name) : undefined),
    supplierOf: (need) => this.lookups.packageNamed(this.supplierOf(need, undefined) ?? ''),
    withDependencies: (pkg) => [...new Set([pkg, ...this.closureFrom(pkg.name)])],
  };

  private supplierOf(need: string, favoured: Package | undefined): string | undefined {
    return this.index.find(need, favoured && namesOfBuild(favoured))?.name;
  }

  private readonly directSuppliersOf = once((pkg: Package): readonly Package[] =>
    dependenciesIn(this.format, pkg).flatMap((need) => {
      const name = this.supplierOf(need, pkg);
      return (name === undefined ? undefined : this.packageNamed(name)) ?? [];
    }),
  );

  private readonly closureFrom = once((name: string): readonly Package[] => {
    const first = this.packageNamed(name);
    const found = new Set(first && [first]);
    // Packages are added to the set during the loop, which then visits them too.
    for (const pkg of found) for (const supplier of this.directSuppliersOf(pkg)) found.add(supplier);
    return [...found];
  });
}
