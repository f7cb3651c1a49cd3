import { posix } from 'node:path';
import { InputError, refuse } from '../lib/diagnostics/diagnostics';
import type { Result } from '../generated/messages';
import { file } from '../llb/file';
import { SCRATCH } from '../llb/state';
import { renewLock } from '../planner/lock';
import { lockedRoots } from '../planner/products/lock';
import { wholeTree } from '../planner/target';
import type { FormatName } from '../recipes/format/format-names';
import type { Distribution } from '../recipes/format/distribution';
import { native } from '../recipes/format/platform';
import { LOCK_SUFFIX } from '../recipes/load/tree';
import type { RootRequest } from '../recipes/plan/input';
import { rootRequestsOf } from '../recipes/plan/plan';
import { publishedFileOf } from '../recipes/plan/published';
import { isUnmet } from '../roots/choice';
import { allBeforeNewPlan } from '../roots/discoveries';
import { formatLockFile } from '../roots/lock/file';
import type { LockSources } from '../roots/lock/renew';
import { kindOf } from '../roots/kinds';
import type { KnownScans } from '../roots/lock/locked';
import { NO_SCANS, scanKey, scanOf } from '../roots/lock/scans';
import type { LockedScan, LockFile } from '../roots/lock/schema';
import { type Builder, type BuildSettings, withBuilders } from './builders';
import type { BuildRequest } from './request';
import { isFailureOfPackage } from './tree-packages';

export { readLockFile } from '../roots/lock/file';
export { LockedPlatform } from '../roots/lock/locked';

/**
 * Builds the tree's packages that go into roots, and returns the results of their scans. A published package is not
 * built, because the repository's index has its relations. A failed build is only a warning, because a new lock file
 * may be what fixes it.
 */
async function scanTree({ plan, roots, tree }: Builder, { warn }: BuildSettings['services']): Promise<KnownScans> {
  const requests = rootRequestsOf(plan).filter(
    (request) => kindOf(request).locking && (request.candidates.length > 0 || isUnmet(roots.firstChoiceOf(request))),
  );
  const complete = (request: RootRequest): Promise<void> =>
    tree.complete(request).catch((error: unknown) => {
      if (!isFailureOfPackage(error)) throw error;
      // An unmet dependency is reported later, when the roots are resolved for the lock file.
      if (error instanceof InputError && error.diagnostics.every(({ code }) => code === 'UnmetNeed')) return;
      const message = `a package of the tree in this root has failed to build, so the lock may lack its libraries; renew it once the package builds`;
      return warn([{ code: 'IncompleteLock', message, at: request.at }]);
    });
  await allBeforeNewPlan(requests.map(complete));

  const published = requests.flatMap((request) =>
    roots.packagesOf(request).flatMap(({ entry }) => {
      const pkg = request.published?.files.has(entry.name) && plan.treeSupplyOf(request).packageNamed(entry.name);
      return pkg && publishedFileOf(pkg, request.published)?.entry.version === entry.version
        ? { pkg, entry, request }
        : [];
    }),
  );
  const scans: Partial<Record<FormatName, Record<string, LockedScan>>> = {};
  for (const { pkg, entry, request } of [...published, ...tree.scanned])
    (scans[request.kind] ??= {})[scanKey(pkg, plan.platforms.target)] = scanOf(
      pkg,
      entry,
      request,
      plan.treeSupplyOf(request),
    );
  return scans;
}

/** The result of all/lock: one file, however many platforms are asked for. */
export async function lockResult(
  request: BuildRequest,
  earlier: LockFile | undefined,
  services: BuildSettings['services'],
  only: Distribution | undefined,
): Promise<Result> {
  const { gateway, context, catalogs, options, workerPlatform } = request;
  const settings = {
    target: wholeTree(lockedRoots),
    only,
    services,
    lockFor: () => undefined,
    keepsGoing: true,
    needsAllHashes: false,
  };
  const scans = await withBuilders(request, settings, async (builder) => ({
    plan: builder.plan,
    scans: await scanTree(builder, services),
  })).catch(async (error: unknown): Promise<never[]> => {
    if (!(error instanceof InputError)) throw error;
    const message = `no package can be built now, so the lock may lack the libraries of the tree's packages: ${error.diagnostics[0]?.message}`;
    await services.warn([{ code: 'IncompleteLock', message, at: error.diagnostics[0]?.at }]);
    return [];
  });
  const platforms = options.platforms(workerPlatform).map(native);
  const imageDigest: LockSources['imageDigest'] = (reference, platform, written) =>
    gateway
      .imageDigest(reference, platform)
      .catch((error: Error) => refuse('DownloadFailed', `cannot resolve ${reference}: ${error.message}`, written));
  const { lock, warnings } = await renewLock(
    { catalogs, only, earlier, sources: { repositories: services.repositories, imageDigest } },
    platforms,
    ({ distribution, platforms: { target } }) =>
      scans.find(({ plan }) => plan.distribution.name === distribution.name && plan.platforms.target.id === target.id)
        ?.scans ?? NO_SCANS,
  );
  await services.warn(warnings);
  const [name, data] = [posix.basename(context.pkgfile.path) + LOCK_SUFFIX, Buffer.from(formatLockFile(lock))];
  return {
    ref: { id: await gateway.solve(file(SCRATCH, [{ write: `/${name}`, data }], { name: `[all lock] ${name}` })) },
  };
}
