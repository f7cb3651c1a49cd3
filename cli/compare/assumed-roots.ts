import { createHash } from 'node:crypto';
import type { CompileOptions } from '../../compiler/options';
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { Platform } from '../../recipes/format/platform';
import type { RootRequest } from '../../recipes/plan/input';
import { isUnmet } from '../../roots/choice';
import { kindOf } from '../../roots/kinds';
import { readLockFile } from '../../roots/lock/file';
import { LockedPlatform } from '../../roots/lock/locked';
import type { RepositoryFile } from '../../recipes/plan/published';
import { asDeclared } from '../../roots/candidates';
import type { Workspace } from '../workspace';

export interface AssumedRoots extends Pick<CompileOptions, 'packagesOf' | 'repositoryFiles' | 'imageDigest'> {
  readonly lockedIn: (request: RootRequest) => readonly RepositoryFile[] | undefined;
  /** The repositories that a root is chosen from, if no lock file decides its packages. */
  readonly repositoriesOf: (request: RootRequest) => readonly LocatedString[];
  /** The names of the tree's packages that the lock file gives a root. */
  readonly lockedFromTree: (request: RootRequest) => readonly string[];
  /** Identifies the contents of a root. */
  readonly digestOf: (request: RootRequest) => string;
  /** Identifies the lock file, if there is one. */
  readonly lockDigest?: string;
}

const sha256 = (data: string | Uint8Array): string => createHash('sha256').update(data).digest('hex');

/**
 * Works out the contents of roots without querying a repository, for comparing two revisions. A root has the packages
 * that the lock file lists for it. A root that is not locked is identified by the packages that it requests, its
 * repositories and the names of the tree's packages in it.
 */
export function assumedRoots(
  { lockFile, catalogs, ignoresRepositories }: Pick<Workspace, 'lockFile' | 'catalogs' | 'ignoresRepositories'>,
  target: Platform,
): AssumedRoots {
  const lock =
    lockFile &&
    new LockedPlatform(readLockFile(lockFile), lockFile.path, { distribution: catalogs.distribution, target });
  const known = new Map<RootRequest, RepositoryFile[] | undefined>();
  const lockedIn = (request: RootRequest): RepositoryFile[] | undefined => {
    if (lock && !known.has(request)) {
      const choice = new Diagnostics().attempt(() => kindOf(request).locking?.choose(asDeclared(request), lock));
      known.set(request, choice && !isUnmet(choice) ? choice.packages.filter((item) => 'location' in item) : undefined);
    }
    return known.get(request);
  };
  const repositoriesOf = (request: RootRequest): LocatedString[] =>
    ignoresRepositories || lockedIn(request) ? [] : kindOf(request).sourcesOf(request);
  const digestOf = (request: RootRequest): string => {
    const locked = lockedIn(request)?.map(({ entry, location, sha256 }) => JSON.stringify([location, sha256, entry]));
    const fromRepositories = locked ?? [...request.world, ...repositoriesOf(request)].map(({ value }) => value);
    // The lock file may also list packages for dependencies that only a scan of the built files discovers.
    const forScans = request.candidates.length > 0 || !locked ? (lock?.rootOf(request)?.packages ?? []) : [];
    const contents = [...fromRepositories, ...forScans, ...request.candidates.map(({ name }) => `tree/${name}`)]
      .sort()
      .join('\n');
    return sha256(contents);
  };
  // A single placeholder package represents all the packages of a root, which keeps the graph small.
  const standInFor = (request: RootRequest): RepositoryFile => {
    const name = digestOf(request);
    const entry = { name, version: '', checksum: '', depends: [], provides: [] };
    return { entry, format: request.kind, location: `https://${name}`, at: request.at };
  };
  return {
    lockedIn,
    repositoriesOf,
    lockedFromTree: (request) => lock?.rootOf(request)?.fromTree ?? [],
    digestOf,
    lockDigest: lockFile && sha256(lockFile.bytes),
    packagesOf: (request) => [standInFor(request)],
    repositoryFiles: () => null,
    imageDigest:
      lock &&
      ((reference, written) =>
        new Diagnostics().attempt(() => lock.compileOptions.imageDigest(reference, written)) ?? ''),
  };
}
