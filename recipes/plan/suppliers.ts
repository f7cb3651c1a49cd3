import { parseConstraint } from '../../apk/constraint';
import { type Entry, supplies } from '../../apk/entry';
import { nameIn } from '../../apk/listing';
import { compareVersions, parseVersion } from '../../apk/version';
import { declaredDepends, fullVersionOf, type Package } from '../expand/package';

/** What a recipe says of a package's APK. The scan adds to that when it is built. */
export function declaredEntry(pkg: Package): Entry {
  const { apk, license } = pkg.recipe;
  return {
    name: pkg.name,
    version: fullVersionOf(pkg),
    checksum: '',
    license: license?.value,
    depends: declaredDepends(pkg),
    provides: apk?.provides.map(({ value }) => value) ?? [],
    priority: apk?.providerPriority,
  };
}

type Supplier = Pick<Entry, 'name' | 'version' | 'provides' | 'priority'>;

/** Finds the package of a tree that supplies a need, by its name or by what it declares to provide. */
export class Suppliers<Item extends Supplier> {
  private readonly byName = new Map<string, Item[]>();

  constructor(items: Iterable<Item>) {
    for (const item of items) {
      for (const name of new Set([item.name, ...item.provides.map(nameIn)]))
        (this.byName.get(name) ?? this.byName.set(name, []).get(name))?.push(item);
    }
  }

  /** As in apk, the highest version of the name wins, and then the highest priority. A tag asks for a repository. */
  find(need: string): Item | undefined {
    const constraint = parseConstraint(need);
    if (!constraint || constraint.isConflict || constraint.tag) return undefined;
    const versionOf = (item: Item): ReturnType<typeof parseVersion> =>
      item.name === constraint.name
        ? parseVersion(item.version)
        : parseConstraint(item.provides.find((word) => nameIn(word) === constraint.name) ?? '')?.version;
    const fitting = this.byName.get(constraint.name)?.filter((item) => supplies(item, constraint));
    return fitting?.sort(
      (a, b) =>
        compareVersions(versionOf(b) ?? [], versionOf(a) ?? []) ||
        (b.priority ?? 0) - (a.priority ?? 0) ||
        (a.name < b.name ? -1 : 1),
    )[0];
  }
}
