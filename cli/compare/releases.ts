import type { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { publishedIn } from '../../packaging/format';
import { FORMATS } from '../../packaging/formats';
import { fullVersionOf, mainOf, type Package } from '../../recipes/expand/package';
import { FORMAT_NAMES, type FormatName } from '../../recipes/format/format-names';
import { fitsIn } from '../../recipes/package-formats';
import { type Published, publishedFileOf } from '../../recipes/plan/published';
import { withRepositories } from '../repositories';
import type { TreeFlags, Workspace } from '../workspace';
import type { Comparison } from './comparison';
import type { Reason } from './facts';
import { compareSince } from './since';

const formatsOf = ({ distribution: { format } }: Package): readonly FormatName[] => (format ? [format] : FORMAT_NAMES);

const canBePublished = (pkg: Package): boolean => formatsOf(pkg).some((format) => fitsIn(format, pkg));

const releaseOf = (pkg: Package): string => fullVersionOf(pkg) + (pkg.distribution.releaseSuffix?.value ?? '');

function changedInSameRelease(comparison: Comparison): { pkg: Package; reason?: Reason }[] {
  return [...comparison.now.values()].flatMap((node) => {
    const { pkg, isTarget } = node;
    const earlier = comparison.earlier(node)?.pkg;
    const hasChanged =
      (comparison.hasOwnChange(node) && !comparison.hasOnlyOtherSuppliers(node)) ||
      comparison.differs(node, 'relations');
    const isSuspect = isTarget && canBePublished(pkg) && earlier && releaseOf(earlier) === releaseOf(pkg);
    return isSuspect && hasChanged ? [{ pkg, reason: comparison.reasonsOf(node, true, false)[0] }] : [];
  });
}

/**
 * Reports each published package whose build has changed while its release has not, because that change would never be
 * built. Without a `published` repository, every package of the revision counts as published.
 */
export async function checkReleases(
  revision: string,
  workspace: Workspace,
  flags: TreeFlags,
  diagnostics: Diagnostics,
): Promise<void> {
  const suspects = await compareSince(revision, workspace, flags, changedInSameRelease, {
    parts: [workspace],
    ignoresLock: true,
  });
  const asked = new Map<string, Published[]>();
  const reported = new Set<string>();
  await withRepositories(workspace, async (repositories) => {
    const isPublished = async (pkg: Package): Promise<boolean> => {
      const { id } = pkg.platforms.target;
      const found =
        asked.get(id) ??
        (
          await Promise.all(
            formatsOf(pkg).map((format) =>
              publishedIn(FORMATS[format], workspace.catalogs.for(pkg.platforms), repositories),
            ),
          )
        ).flatMap((one) => one ?? []);
      asked.set(id, found);
      return found.length === 0 || found.some((published) => publishedFileOf(pkg, published));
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
