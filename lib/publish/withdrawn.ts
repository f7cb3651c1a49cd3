// Decides whether a release is withdrawn. The list is plain data, so that a build step can be given it.

/** The name of a package and its version with the release, in the spelling of one format. */
export interface Release {
  readonly name: string;
  readonly version: string;
}

/**
 * The key of a release in a list of withdrawn releases. It leaves out the distribution's release suffix, so that a
 * release stays withdrawn after the suffix has changed. It also leaves out an epoch, such as the `1:` of a Debian package.
 */
export const releaseKeyOf = ({ name, version }: Release): string =>
  `${name}=${version.replace(/^\d+:/, '').replace(/(-r?\d+)[^\d-][^-]*$/, '$1')}`;

/**
 * Returns a predicate that tells whether a release is withdrawn. Each of `keys` is a package's name, or the
 * `releaseKeyOf` of one release. A bare name applies only to the tree's own repository, because another repository may
 * have a package of that name in its own right.
 */
export function withdrawnAmong(
  keys: readonly string[] = [],
): (release: Release, isInOwnRepository?: boolean) => boolean {
  const all = new Set(keys);
  return (release, isInOwnRepository = true) =>
    all.size > 0 && ((isInOwnRepository && all.has(release.name)) || all.has(releaseKeyOf(release)));
}
