import { parseConstraint } from '../../lib/apk/constraint';
import { type Entry, supplies } from '../../lib/apk/entry';
import { nameIn } from '../../lib/apk/listing';
import { POLICIES, type PolicyName, type Provider } from '../../lib/apk/policy';
import { parseVersion } from '../../lib/apk/version';
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { addTo } from '../../lib/io/groups';
import { once } from '../../lib/io/once';
import type { Catalog } from '../../recipes/catalog';
import { fullVersionOf, mainOf, type Package } from '../../recipes/expand/package';
import { buildsFor } from '../../recipes/plan/buildable';
import { dependenciesIn, fitsIn } from '../../recipes/package-formats';

/**
 * The version assumed for a melange file that has an error. It satisfies every version constraint, so that the file is
 * used and its error is reported.
 */
const UNKNOWN_VERSION = '';

/** The index entry that a recipe declares for its APK. The scan adds to the entry when the package is built. */
export function declaredEntry(pkg: Package): Entry {
  const { apk, license } = pkg.recipe;
  return {
    name: pkg.name,
    version: fullVersionOf(pkg),
    checksum: '',
    license: license?.value,
    origin: mainOf(pkg).name,
    depends: dependenciesIn('apk', pkg),
    provides: apk?.provides.map(({ value }) => value) ?? [],
    priority: apk?.providerPriority,
  };
}

export type Supplier = Pick<Entry, 'name' | 'version' | 'provides' | 'priority'>;

/** The packages that can be installed as APKs. No melange file is compiled for this. */
export function suppliersIn({ ownPackages, melange }: Catalog): Supplier[] {
  const own = [...ownPackages.values()].filter(
    (pkg) => fitsIn('apk', pkg) && new Diagnostics().attempt(() => buildsFor(pkg)),
  );
  const listed = [...(melange?.listed.values() ?? [])].filter(({ buildsForPlatform }) => buildsForPlatform);
  return [
    ...own.map(declaredEntry),
    ...listed.map(({ name, version = UNKNOWN_VERSION, provides, priority }) => ({ name, version, provides, priority })),
  ];
}

/** Finds the package of a tree that supplies a need, by its name or by a name that it declares to provide. */
export class TreeSuppliers {
  readonly versions = new Map<string, string>();
  private readonly byName = new Map<string, Supplier[]>();
  private readonly rankingFor = once((need: string) => this.rank(need, this.policy));

  constructor(
    items: Iterable<Supplier>,
    private readonly policy: PolicyName,
  ) {
    for (const item of items) {
      this.versions.set(item.name, item.version);
      for (const name of new Set([item.name, ...item.provides.map(nameIn)])) addTo(this.byName, name, item);
    }
  }

  /**
   * Returns the provider that the resolver would try first. With apko's policy, a package from the dependent's own
   * build is preferred. A need with an `@tag` asks for a specific repository, so no package of the tree supplies it.
   */
  find(need: string, ownBuild?: ReadonlySet<string>): Supplier | undefined {
    const ranked = this.rankingFor(need);
    return ranked.find(({ name }) => this.policy === 'apko' && ownBuild?.has(name)) ?? ranked[0];
  }

  private rank(need: string, policy: PolicyName): readonly Supplier[] {
    const constraint = parseConstraint(need);
    if (!constraint || constraint.isConflict || constraint.tag) return [];
    const fitting = (this.byName.get(constraint.name) ?? []).filter(
      (item) => item.version === UNKNOWN_VERSION || supplies(item, constraint, policy),
    );
    if (fitting.length <= 1) return fitting;
    const providers = fitting.map((item): Provider & { item: Supplier } => {
      const [isOwnName, packageVersion] = [item.name === constraint.name, parseVersion(item.version) ?? []];
      const version = isOwnName
        ? packageVersion
        : parseConstraint(item.provides.find((word) => nameIn(word) === constraint.name) ?? '')?.version;
      const priority = item.priority ?? 0;
      return {
        item,
        packageName: item.name,
        packageVersion,
        version,
        isOwnName,
        isMain: true,
        priority,
        repository: 0,
      };
    });
    return POLICIES[policy].rank(providers).map(({ item }) => item);
  }
}
