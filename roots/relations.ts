import type { PackageEntry } from '../lib/resolver/entry';
import type { Catalog } from '../recipes/catalog';
import type { Package } from '../recipes/expand/package';
import type { RootSettings } from '../recipes/format/root-settings';
import type { RootRequest } from '../recipes/plan/input';

/** The packages of a tree that can go into roots of one format. */
export interface SupplierIndex {
  /**
   * Returns the best package for a request or a dependency. If several packages provide it, a format may prefer one
   * that is named in `favoured`.
   */
  find(need: string, favoured?: ReadonlySet<string>): { readonly name: string } | undefined;
  /** The version of each package by its name, as the format spells it. */
  readonly versions: ReadonlyMap<string, string>;
}

/** One dependency of a package, or one request of a root. */
export interface Need {
  /** The dependency as the format spells it. */
  readonly text: string;
  /** The name in the dependency, or in its first alternative if it has several. */
  readonly name: string;
  readonly isMetBy: (other: PackageEntry) => boolean;
}

/** The rules by which packages of one format meet each other's needs in a root. */
export interface Relations {
  suppliersIn(catalog: Catalog, settings: RootSettings | undefined): SupplierIndex;
  /** The index entry of a package of the tree, as far as its recipe tells. */
  readonly declaredEntry: (pkg: Package) => PackageEntry;
  /** The JSON file in the output of a packing step that gives the whole entry. */
  readonly packedEntry: { readonly file: string; read(json: unknown): PackageEntry };
  needsOf(entry: Pick<PackageEntry, 'depends'>, request: RootRequest): Need[];
  /** Whether a need is for a name such as `so:libz.so.1`, whose providers are found by scanning built packages. */
  readonly isFoundByScan: (need: string) => boolean;
}
