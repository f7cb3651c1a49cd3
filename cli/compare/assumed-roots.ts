import { installOrder } from '../../apk/resolver/install-order';
import type { CompileOptions } from '../../compiler/options';
import { Diagnostics } from '../../diagnostics/diagnostics';
import type { RootRequest } from '../../recipes/plan/input';
import { readLockFile } from '../../roots/lock/file';
import { LockedPlatform } from '../../roots/lock/locked';
import type { RootPackage } from '../../roots/repositories';
import { asDeclared, indexSetOf, questionOf } from '../../roots/resolve';
import type { Workspace } from '../workspace';

/**
 * Fills roots without asking a repository, for comparing two revisions. A root has what the lock file gives it. Where
 * that says nothing, each request stands for a package of its own.
 */
export function assumedRoots({
  lockFile,
  catalogs,
}: Workspace): Pick<CompileOptions, 'rootOf' | 'repositoryFiles' | 'imageDigest'> {
  const lock = lockFile && readLockFile(lockFile);
  const apk = catalogs.tree.pkgfile?.apk;
  const packagesOf = (request: RootRequest): readonly RootPackage[] => {
    const asking = asDeclared(request);
    const [question, set] = [questionOf(asking), indexSetOf({ apk }, request)];
    const locked = new Diagnostics().attempt(
      () =>
        lock &&
        new LockedPlatform(lock, lockFile.path, request.owner.platforms.target).rootFor(
          request,
          question,
          asking.offers,
          set,
        ),
    );
    if (Array.isArray(locked)) return installOrder(locked);
    const version = set.repositories.map(({ location }) => location).join(' ');
    const standIns = question.world.map((name) => ({
      entry: { name, version, checksum: '', depends: [], provides: [] },
      location: `https://${name}`,
      at: request.at,
    }));
    return [...standIns, ...asking.offers];
  };
  const digests = Object.values(lock?.architectures ?? {}).map(({ images }) => new Map(Object.entries(images)));
  return {
    rootOf: (request) => ({ packages: packagesOf(request), repositories: [] }),
    repositoryFiles: () => null,
    imageDigest: lock && ((reference) => digests.map((images) => images.get(reference)).join()),
  };
}
