import { relative } from 'node:path';
import { distinct, refuse } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { native, parsePlatform, type Platform, platformOfArchitecture } from '../../recipes/format/platform';
import { formatLockFile, readLockFile, RENEW } from '../../roots/lock/file';
import { mapValues } from '../../roots/lock/versions';
import type { LockSources } from '../../roots/lock/renew';
import type { LockFile } from '../../roots/lock/schema';
import { renewLock } from '../../planner/lock';
import { printWarnings } from '../colour';
import { registryDigest } from '../registry';
import { withRepositories } from '../repositories';
import { openWorkspace, type TreeFlags } from '../workspace';
import { writeFiles } from '../write';

const MOST_LINES_SHOWN = 10;

/**
 * Returns the platforms to lock: the value of `--target-platform`, else the platforms that are already in the lock
 * file, else this machine's platform.
 */
function platformsFor({ targetPlatform }: TreeFlags, earlier: LockFile | undefined, own: Platform): Platform[] {
  if (targetPlatform) return targetPlatform.split(',').map((spelling) => parsePlatform(spelling));
  const locked = [...new Set(Object.values(earlier ?? {}).flatMap(Object.keys))].flatMap(
    (name) => platformOfArchitecture(name) ?? [],
  );
  return locked.length > 0 ? locked : [own];
}

/**
 * Removes the Debian repositories from a renewed lock wherever the earlier lock has none. Version 2 of the lock format
 * records no repositories, and `--check` must not call a lock out of date for that reason alone.
 */
function asComparable(lock: LockFile, earlier: LockFile | undefined): LockFile {
  return mapValues(lock, (sections, name) =>
    mapValues(sections, (section, architecture) => {
      const before = earlier?.[name]?.[architecture]?.deb;
      return before && !before.sources && section.deb
        ? { ...section, deb: { ...section.deb, sources: undefined } }
        : section;
    }),
  );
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
  const platforms = platformsFor(flags, earlier, workspace.platforms.target).map((target) =>
    flags.buildPlatform ? { ...workspace.platforms, target } : native(target),
  );
  const { lock: renewed, warnings } = await withRepositories(workspace, (repositories) => {
    const imageDigest: LockSources['imageDigest'] = async (reference, _platform, written) =>
      registryDigest(await repositories.http(), reference).catch(({ message }: Error) =>
        refuse('DownloadFailed', `cannot resolve ${reference}: ${message}`, written),
      );
    return renewLock({ catalogs, only: workspace.only, earlier, sources: { repositories, imageDigest } }, platforms);
  });
  printWarnings(distinct(warnings));

  const [before, after] = [
    earlier ? formatLockFile(earlier) : '',
    formatLockFile(flags.check ? asComparable(renewed, earlier) : renewed),
  ];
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
