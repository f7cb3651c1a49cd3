import type { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { fullVersionOf, mainOf, type Package } from '../../recipes/expand/package';
import { isApkPackageable } from '../../roots/apk/suppliers';
import { type Published, publishedFileOf } from '../../recipes/plan/published';
import { findPublished } from '../../roots/apk/published';
import { withRepositories } from '../repositories';
import type { TreeFlags, Workspace } from '../workspace';
import type { Comparison } from './comparison';
import type { Reason } from './facts';
import { compareSince } from './since';

function changedInSameRelease(comparison: Comparison): { pkg: Package; reason?: Reason }[] {
  return [...comparison.now].flatMap(([key, { pkg, isTarget }]) => {
    const earlier = comparison.earlier(key)?.pkg;
    const hasChanged = comparison.hasOwnChange(key) || comparison.differs(key, 'relations');
    const isSuspect = isTarget && isApkPackageable(pkg) && earlier && fullVersionOf(earlier) === fullVersionOf(pkg);
    return isSuspect && hasChanged ? [{ pkg, reason: comparison.reasonsOf(key, true, false)[0] }] : [];
  });
}

/**
 * Reports each published package whose build has changed while its release has not, because that change would never be
 * built. Without `apk.published`, every package of the revision counts as published.
 */
export async function checkReleases(
  revision: string,
  workspace: Workspace,
  flags: TreeFlags,
  diagnostics: Diagnostics,
): Promise<void> {
  const suspects = await compareSince(revision, workspace, flags, changedInSameRelease, { ignoresLock: true });
  const asked = new Map<string, Published | undefined>();
  const reported = new Set<string>();
  await withRepositories(workspace, async (repositories) => {
    const isPublished = async (pkg: Package): Promise<boolean> => {
      const { id } = pkg.platforms.target;
      if (!asked.has(id)) asked.set(id, await findPublished(workspace.catalogs, pkg.platforms, repositories));
      return !asked.get(id) || publishedFileOf(pkg, asked.get(id)) !== undefined;
    };
    for (const { pkg, reason } of suspects) {
      const main = mainOf(pkg);
      if (reported.has(main.name) || !(await isPublished(pkg))) continue;
      reported.add(main.name);
      const message = `${pkg.name} ${fullVersionOf(pkg)} is published, and since ${revision} ${reason?.message}; raise its release`;
      diagnostics.error(
        'AlreadyPublished',
        message,
        main.recipe.given.get('release') ?? main.recipe.version?.at,
        reason?.at && [reason.at],
      );
    }
  });
}
