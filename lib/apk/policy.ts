// apk and apko read a constraint differently, and prefer different providers. Each rule here was found by running the
// two programs, and docs/apk-roots.md lists the rules.
import { type Constraint, matches } from './constraint';
import { compareVersions, type Version } from './version';

/** The program whose rules the resolver follows: apk for `pkg.yaml` files, and apko for melange files. */
export type PolicyName = 'apk' | 'apko';

/** A package, seen as one of the providers of a name. */
export interface Provider {
  readonly packageName: string;
  readonly packageVersion: Version;
  /** The version of the provided name. A package provides its own name in its own version. */
  readonly version?: Version;
  readonly isOwnName: boolean;
  /** Whether the package is the main one of its build. */
  readonly isMain: boolean;
  readonly priority: number;
  /** The position of the package's repository in the list. */
  readonly repository: number;
}

export interface Policy {
  meets(provider: Pick<Provider, 'version' | 'packageVersion'>, constraint: Constraint): boolean;
  /** Sorts providers, best first. Providers of equal rank keep their order. */
  rank<Item extends Provider>(providers: readonly Item[]): Item[];
}

const newerFirst = (a: Version = [], b: Version = []): number => compareVersions(b, a);
const byName = (a: Provider, b: Provider): number =>
  a.packageName === b.packageName ? 0 : a.packageName < b.packageName ? -1 : 1;

const apk: Policy = {
  meets: ({ version }, constraint) => matches(constraint, version),
  rank(providers) {
    // The releases of one package that provide the same version of the name stay together, newest first. The whole
    // group is ranked by its newest release.
    const byPackage = providers.toSorted(
      (a, b) =>
        newerFirst(a.version, b.version) ||
        byName(a, b) ||
        newerFirst(a.packageVersion, b.packageVersion) ||
        a.repository - b.repository,
    );
    const newest = new Map<Provider, Provider>();
    for (const [index, provider] of byPackage.entries()) {
      const previous = byPackage[index - 1];
      const isSame = previous && !byName(previous, provider) && !newerFirst(previous.version, provider.version);
      newest.set(provider, (isSame && newest.get(previous)) || provider);
    }
    return byPackage.sort((first, second) => {
      const [a, b] = [newest.get(first), newest.get(second)] as [Provider, Provider];
      return (
        newerFirst(a.version, b.version) ||
        b.priority - a.priority ||
        a.repository - b.repository ||
        Number(b.isOwnName) - Number(a.isOwnName) ||
        Number(b.isMain) - Number(a.isMain)
      );
    });
  },
};

function withoutFirstRelease(version: Version): Version {
  const last = version.at(-1);
  return last?.kind === 'release' && Number(last.text) === 0 ? version.slice(0, -1) : version;
}

const byPriority = (a: Provider, b: Provider): number =>
  b.priority - a.priority ||
  newerFirst(a.packageVersion, b.packageVersion) ||
  byName(a, b) ||
  a.repository - b.repository;

const apko: Policy = {
  meets: ({ version, packageVersion }, constraint) =>
    !constraint.version ||
    matches(
      { ...constraint, version: withoutFirstRelease(constraint.version) },
      withoutFirstRelease(version ?? packageVersion),
    ),
  rank(providers) {
    // Only providers that give the name a version can be compared by that version. So the providers with and without a
    // version are ranked separately, and the two lists are then merged.
    const worstFirst = (isVersioned: boolean): (typeof providers)[number][] =>
      providers
        .filter(({ version }) => (version !== undefined) === isVersioned)
        .sort((a, b) => newerFirst(a.version, b.version) || byPriority(a, b))
        .reverse();
    const [versioned, plain] = [worstFirst(true), worstFirst(false)];
    return providers.flatMap(() => {
      const [a, b] = [versioned.at(-1), plain.at(-1)];
      return (!b || (a && byPriority(a, b) <= 0) ? versioned : plain).splice(-1);
    });
  },
};

export const POLICIES: Readonly<Record<PolicyName, Policy>> = { apk, apko };
