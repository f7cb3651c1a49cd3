import type { Built } from '../compiler/follow-ups';
import type { PackageContext } from '../compiler/package-context';
import type { Entry } from '../lib/apk/entry';
import type { PolicyName } from '../lib/apk/policy';
import type { Output } from '../llb/state';
import type { Catalog } from '../recipes/catalog';
import type { Package } from '../recipes/expand/package';
import type { BrokenCycle, RootRequest } from '../recipes/plan/input';
import type { Plan } from '../recipes/plan/plan';
import type { RootWithCandidates, RootSource } from './apk/choose';
import type { Choice } from './choice';

/** The packages of a tree that can go into one kind of root. */
export interface SupplierIndex {
  /** The best package for a request or a dependency. The packages named in `favoured` may come first. */
  find(need: string, policy: PolicyName, favoured?: ReadonlySet<string>): { readonly name: string } | undefined;
  /** The version of each package by its name, as the format spells it. */
  readonly versions: ReadonlyMap<string, string>;
}

/** One dependency of a package, or one request of a root. */
export interface Need {
  /** The dependency as the format spells it. */
  readonly text: string;
  /** The name that the dependency asks for first. */
  readonly name: string;
  readonly isMetBy: (other: Entry) => boolean;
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
  readonly declaredEntry: (pkg: Package) => Entry;
  /** The JSON file in the output of a packing step that gives the whole entry. */
  readonly packedEntry: { readonly file: string; read(json: unknown): Entry };
  needsOf(entry: Pick<Entry, 'depends'>, request: RootRequest): Need[];
  /** Whether a need is for a name that only a scan finds a package to provide, such as `so:libz.so.1`. */
  readonly isFoundByScan: (need: string) => boolean;
  isOlder(version: string, than: string): boolean;
  /** The cycles that the repositories cannot break. */
  unbreakableAmong(plan: Plan, cycles: readonly BrokenCycle[], source: RootSource): Promise<BrokenCycle[]>;
  /** Chooses the packages of each root. A root that cannot be made is no error here. */
  choose(plan: Plan, roots: readonly RootWithCandidates[], source: RootSource): Promise<Map<RootRequest, Choice>>;
  /** The graph that installs the chosen packages. `packed` gives the file of a package of the tree. */
  install(request: RootRequest, packed: (pkg: Package) => Output, context: PackageContext): Built;
}
