import { relative } from 'node:path';
import { refuse } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { native, parsePlatform, type Platform, platformOfArchitecture } from '../../recipes/format/platform';
import { wholeTree } from '../../planner/target';
import type { Plan } from '../../recipes/plan/plan';
import { formatLockFile, readLockFile, RENEW } from '../../roots/lock/file';
import { type LockSources, renewLock } from '../../roots/lock/renew';
import type { LockFile } from '../../roots/lock/schema';
import { planTarget } from '../../planner/plan';
import { lock as lockProduct } from '../../planner/products/lock';
import { printWarnings } from '../colour';
import { registryDigest } from '../registry';
import { withRepositories } from '../repositories';
import { openWorkspace, type TreeFlags } from '../workspace';
import { writeFiles } from '../write';

const MOST_LINES_SHOWN = 10;

/** The platforms to lock: those of the flag, else those that the lock file has, else this machine's. */
function platformsFor({ targetPlatform }: TreeFlags, earlier: LockFile | undefined, own: Platform): Platform[] {
  if (targetPlatform) return targetPlatform.split(',').map((spelling) => parsePlatform(spelling));
  const locked = Object.keys(earlier?.architectures ?? {}).flatMap((name) => platformOfArchitecture(name) ?? []);
  return locked.length > 0 ? locked : [own];
}

function differences(before: string, after: string): string {
  const linesOf = (text: string): Set<string> =>
    new Set(text.split('\n').map((line) => line.trim().replace(/(: \{.*|,)$/, '')));
  const [old, fresh] = [linesOf(before), linesOf(after)];
  const only = (mark: string, lines: Set<string>, other: Set<string>): string[] =>
    [...lines]
      .filter((line) => !other.has(line))
      .slice(0, MOST_LINES_SHOWN)
      .map((line) => `\n  ${mark} ${line}`);
  return [...only('-', old, fresh), ...only('+', fresh, old)].join('');
}

export async function lock(flags: TreeFlags & { readonly check?: boolean }): Promise<void> {
  const workspace = await openWorkspace({ ...flags, targetPlatform: undefined });
  const { lockFile, lockPath, catalogs } = workspace;
  const earlier = lockFile && readLockFile(lockFile);
  const renewed = await withRepositories(workspace, async (repositories) => {
    const plans: Plan[] = [];
    for (const target of platformsFor(flags, earlier, workspace.platforms.target)) {
      const platforms = flags.buildPlatform ? { ...workspace.platforms, target } : native(target);
      plans.push(await planTarget(catalogs, { target: wholeTree(lockProduct), platforms }, { repositories }));
    }
    const imageDigest: LockSources['imageDigest'] = async (reference, _platform, written) =>
      registryDigest(await repositories.http(), reference).catch(({ message }: Error) =>
        refuse('DownloadFailed', `cannot resolve ${reference}: ${message}`, written),
      );
    return renewLock(plans, earlier, { repositories, imageDigest, warn: printWarnings });
  });

  const [before, after] = [earlier ? formatLockFile(earlier) : '', formatLockFile(renewed)];
  const shown = relative('.', lockPath);
  if (before === after) return console.error(`${shown} is up to date`);
  if (flags.check) {
    const cause = earlier
      ? `is out of date; ${RENEW}${differences(before, after)}`
      : 'is missing; write it with `pkgsmith lock`';
    refuse('StaleLock', `the lock file ${cause}`, Place.ofPath(shown));
  }
  writeFiles([{ path: lockPath, before: lockFile?.bytes, after }]);
  console.log(`wrote ${shown}`);
}
