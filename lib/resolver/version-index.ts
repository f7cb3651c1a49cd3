// Finds the providers of a name that a bound on the version allows, without a look at each of them. A repository that
// keeps every release has thousands for one name, and as many bounds.

/** A package with one version in which it has or provides a name. */
export interface Versioned<Pkg, Version> {
  readonly pkg: Pkg;
  readonly version: Version | undefined;
}

/** Neighbours in the order of preference, whose versions never rise. The releases of one package are usually one run. */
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
   * The packages that `allows` accepts, in their given order. `signOf` compares a version with the bound. `allows` must
   * give one answer for all versions with the same sign, and one for all packages without a version.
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
