import type { CompileOptions } from '../../compiler/options';
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { Platform } from '../../recipes/format/platform';
import type { RootRequest } from '../../recipes/plan/input';
import { readLockFile } from '../../roots/lock/file';
import { LockedPlatform } from '../../roots/lock/locked';
import type { RepositoryFile } from '../../recipes/plan/published';
import { asDeclared, indexSetOf, questionOf } from '../../roots/apk/choose';
import type { Workspace } from '../workspace';

export interface AssumedRoots extends Pick<CompileOptions, 'rootOf' | 'repositoryFiles' | 'imageDigest'> {
  readonly lockedIn: (request: RootRequest) => readonly RepositoryFile[] | undefined;
}

/**
 * Fills roots without asking a repository, for comparing two revisions. A root has the packages that the lock file gives it.
 * Without those, each request stands for a package of its own. So does each package of the tree.
 */
export function assumedRoots(
  { lockFile, catalogs }: Pick<Workspace, 'lockFile' | 'catalogs'>,
  target: Platform,
): AssumedRoots {
  const lock = lockFile && new LockedPlatform(readLockFile(lockFile), lockFile.path, target);
  const { pkgfile } = catalogs.tree;
  const known = new Map<RootRequest, RepositoryFile[] | undefined>();
  const lockedIn = (request: RootRequest): RepositoryFile[] | undefined => {
    if (lock && !known.has(request)) {
      const offered = asDeclared(request);
      const root = new Diagnostics().attempt(() =>
        lock.rootFor(request, questionOf(offered), offered.offers, indexSetOf({ pkgfile }, request)),
      );
      known.set(request, Array.isArray(root) ? root.filter((item) => 'location' in item) : undefined);
    }
    return known.get(request);
  };
  const packagesOf = (request: RootRequest): RepositoryFile[] => {
    const standIn = (name: string): RepositoryFile => ({
      entry: { name, version: '', checksum: '', depends: [], provides: [] },
      location: `https://${name}`,
      at: request.at,
    });
    const fromRepositories = lockedIn(request) ?? request.world.map(({ value }) => standIn(value));
    return [...fromRepositories, ...request.offers.map(({ name }) => standIn(`tree/${name}`))].sort((a, b) =>
      a.location < b.location ? -1 : 1,
    );
  };
  return {
    lockedIn,
    rootOf: (request) => ({ packages: packagesOf(request), repositories: [] }),
    repositoryFiles: () => null,
    imageDigest:
      lock && ((reference, written) => new Diagnostics().attempt(() => lock.imageDigest(reference, written)) ?? ''),
  };
}
