// Finds the providers of a name that satisfy a version constraint, without testing each provider. A repository that
// keeps every release has thousands of providers for one name, and as many constraints.

/** A package with one version in which it has or provides a name. */
export interface Versioned<Pkg, Version> {
  readonly pkg: Pkg;
  readonly version: Version | undefined;
}

/**
 * A sequence of packages that are adjacent in the order of preference and whose versions never increase. The releases
 * of one package usually form one run.
 */
interface Run<Pkg, Version> {
  readonly packages: Pkg[];
  /** The versions of the packages. It is empty if they have none. */
  readonly versions: Version[];
}

/** The position of the first version for which a test holds. The test must hold for all later versions too. */
function firstWith<Version>(versions: readonly Version[], holds: (version: Version) => boolean): number {
  let [low, high] = [0, versions.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(versions[middle] as Version)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export class VersionIndex<Pkg, Version> {
  private readonly runs: Run<Pkg, Version>[] = [];

  constructor(items: Iterable<Versioned<Pkg, Version>>, compare: (a: Version, b: Version) => number) {
    for (const { pkg, version } of items) {
      const previous = this.runs.at(-1)?.versions.at(-1);
      const goesOn =
        previous && version ? compare(previous, version) >= 0 : this.runs.length > 0 && previous === version;
      if (!goesOn) this.runs.push({ packages: [], versions: [] });
      this.runs.at(-1)?.packages.push(pkg);
      if (version) this.runs.at(-1)?.versions.push(version);
    }
  }

  /**
   * Returns the packages that `allows` accepts, in their original order. `signOf` compares a version with the
   * constraint's version. `allows` must return the same result for all versions with the same sign, and the same result
   * for all packages without a version.
   */
  select(signOf: (version: Version) => number, allows: (pkg: Pkg, version: Version | undefined) => boolean): Pkg[] {
    const parts = this.runs.flatMap(({ packages, versions }) => {
      const firstEqual = firstWith(versions, (version) => signOf(version) <= 0);
      const firstOlder = firstWith(versions, (version) => signOf(version) < 0);
      const stretches = [
        [0, firstEqual],
        [firstEqual, firstOlder],
        [firstOlder, packages.length],
      ] as const;
      return stretches
        .filter(([start, end]) => start < end && allows(packages[start] as Pkg, versions[start]))
        .map(([start, end]) => packages.slice(start, end));
    });
    // `concat` is faster than `flat`, because it copies whole arrays. But a call's number of arguments is limited.
    return parts.length < 100 ? ([] as Pkg[]).concat(...parts) : parts.flat();
  }
}
