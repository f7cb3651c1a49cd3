import type { Built } from '../compiler/follow-ups';
import type { PackageContext } from '../compiler/package-context';
import type { Entry } from '../lib/apk/entry';
import type { PolicyName } from '../lib/apk/policy';
import type { Diagnostics } from '../lib/diagnostics/diagnostics';
import type { Output } from '../llb/state';
import type { Catalog } from '../recipes/catalog';
import type { Package } from '../recipes/expand/package';
import type { BrokenCycle, RootPackage, RootRequest } from '../recipes/plan/input';
import type { Plan } from '../recipes/plan/plan';
import type { OfferedRoot, RootSource } from './apk/choose';

/** The packages of a tree that can go into one kind of root. */
export interface SupplierIndex {
  /** The best package for a request or a dependency. The packages named in `favoured` may come first. */
  find(need: string, policy: PolicyName, favoured?: ReadonlySet<string>): { readonly name: string } | undefined;
}

/** A way to make a root of packages, such as from APK repositories. */
export interface RootKind {
  /** The name of the package format in which packages of the tree go into such a root. */
  readonly format: string;
  /** The requests of a package that names none, so that it has a root all the same. */
  readonly baseRequests: readonly string[];
  /** Whether an index gives the SHA-256 of each file. If not, the frontend learns the hashes and remembers them. */
  readonly hasHashesInIndex: boolean;
  suppliersIn(catalog: Catalog): SupplierIndex;
  /** The runtime dependencies that a package declares, in the form of requests. */
  dependenciesOf(pkg: Package): readonly string[];
  /** The request for exactly this package. Undefined if the format cannot hold the package. */
  requestFor(pkg: Package): string | undefined;
  /** The index entry of a package of the tree, as far as its recipe tells. */
  declaredEntry(pkg: Package): Entry;
  /** The JSON file in the output of a packing step that gives the whole entry. */
  readonly packedEntry: { readonly file: string; read(json: unknown): Entry };
  /** For each dependency of a package, the name that it asks for first, and the test for a package that meets it. */
  needsOf(entry: Entry, request: RootRequest): { readonly name: string; readonly isMetBy: (other: Entry) => boolean }[];
  /** The cycles that the repositories cannot break. */
  unbreakableAmong(plan: Plan, cycles: readonly BrokenCycle[], source: RootSource): Promise<BrokenCycle[]>;
  /** Chooses the packages of each root. With `unmet`, a root that cannot be made goes there and is no error. */
  choose(
    plan: Plan,
    roots: readonly OfferedRoot[],
    source: RootSource,
    unmet?: Map<RootRequest, Diagnostics>,
  ): Promise<Map<RootRequest, readonly RootPackage[]>>;
  /** The graph that installs the chosen packages. `packed` gives the file of a package of the tree. */
  install(request: RootRequest, packed: (pkg: Package) => Output, context: PackageContext): Built;
}
