import { posix } from 'node:path';
import { refuse } from '../lib/diagnostics/diagnostics';
import type { Result } from '../generated/messages';
import { file } from '../llb/file';
import { SCRATCH } from '../llb/state';
import { LOCK_SUFFIX } from '../recipes/load/tree';
import type { Plan } from '../recipes/plan/plan';
import { formatLockFile } from '../roots/lock/file';
import { type LockSources, renewLock } from '../roots/lock/renew';
import type { LockFile } from '../roots/lock/schema';
import type { Repositories } from '../roots/apk/repositories';
import { warnOnce } from './reporting';
import type { BuildRequest } from './request';

export { readLockFile } from '../roots/lock/file';
export { LockedPlatform } from '../roots/lock/locked';

/** The result of all/lock: one file, however many platforms are asked for. */
export async function lockResult(
  request: BuildRequest,
  plans: readonly Plan[],
  earlier: LockFile | undefined,
  repositories: Repositories,
): Promise<Result> {
  const { gateway, context } = request;
  const imageDigest: LockSources['imageDigest'] = (reference, platform, written) =>
    gateway
      .imageDigest(reference, platform)
      .catch((error: Error) => refuse('DownloadFailed', `cannot resolve ${reference}: ${error.message}`, written));
  const data = Buffer.from(
    formatLockFile(await renewLock(plans, earlier, { repositories, imageDigest, warn: warnOnce(request) })),
  );
  const name = posix.basename(context.pkgfile.path) + LOCK_SUFFIX;
  return {
    ref: { id: await gateway.solve(file(SCRATCH, [{ write: `/${name}`, data }], { name: `[all lock] ${name}` })) },
  };
}
