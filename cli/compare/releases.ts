import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import { withoutCredentials } from '../../lib/net/address';
import { publishedIn } from '../../packaging/format';
import { FORMATS } from '../../packaging/formats';
import { fullVersionOf, mainOf, type Package } from '../../recipes/expand/package';
import { FORMAT_NAMES, type FormatName } from '../../recipes/format/format-names';
import { fitsIn, FORMAT_RULES, versionIn } from '../../recipes/package-formats';
import { type Published, publishedFileOf } from '../../recipes/plan/published';
import { withRepositories } from '../repositories';
import type { TreeFlags, Workspace } from '../workspace';
import type { Comparison } from './comparison';
import type { Reason } from './facts';
import { compareSince } from './since';

const formatsOf = ({ distribution: { format } }: Package): readonly FormatName[] => (format ? [format] : FORMAT_NAMES);

const canBePublished = (pkg: Package): boolean => formatsOf(pkg).some((format) => fitsIn(format, pkg));

const releaseOf = (pkg: Package): string => fullVersionOf(pkg) + (pkg.distribution.releaseSuffix?.value ?? '');

function changedInSameRelease(comparison: Comparison): { pkg: Package; reason?: Reason; hasNewEpoch: boolean }[] {
  return [...comparison.now.values()].flatMap((node) => {
    const { pkg, isTarget } = node;
    const earlier = comparison.earlier(node)?.pkg;
    const hasChanged =
      (comparison.hasOwnChange(node) && !comparison.hasOnlyOtherSuppliers(node)) ||
      comparison.differs(node, 'relations');
    const isSuspect = isTarget && canBePublished(pkg) && earlier && releaseOf(earlier) === releaseOf(pkg);
    const hasNewEpoch = (earlier?.recipe.epoch ?? 0) !== (pkg.recipe.epoch ?? 0);
    return isSuspect && hasChanged ? [{ pkg, hasNewEpoch, reason: comparison.reasonsOf(node, true, false)[0] }] : [];
  });
}

/** Warns if a changed `releaseSuffix` makes a package older than it was, because no client would take the new file. */
function checkSuffix(comparison: Comparison, revision: string, diagnostics: Diagnostics): void {
  for (const node of comparison.now.values()) {
    const [{ pkg }, earlier] = [node, comparison.earlier(node)?.pkg];
    const { format, releaseSuffix, at } = pkg.distribution;
    if (!format || !earlier || !fitsIn(format, pkg) || fullVersionOf(earlier) !== fullVersionOf(pkg)) continue;
    const [then, today] = [versionIn(format, earlier), versionIn(format, pkg)];
    if (FORMAT_RULES[format].compareVersions(today, then) >= 0) continue;
    const message = `${pkg.name} ${today} is older than ${then}, its version at ${revision}, so no installed package is upgraded; raise the releases, or choose another suffix`;
    return diagnostics.warn('Packaging', message, releaseSuffix?.at ?? at ?? pkg.at);
  }
}

/** Warns if another distribution of the same format has moved this distribution's repository to another folder. */
function checkFolder(comparison: Comparison, revision: string, diagnostics: Diagnostics): void {
  const node = [...comparison.now.values()].find((one) => comparison.earlier(one));
  const [then, today] = [node && comparison.earlier(node)?.pkg.distribution, node?.pkg.distribution];
  if (!then || !today?.format || !today.at || then.folder === today.folder) return;
  const [from, to] = [then[today.format]?.published?.value, today[today.format]?.published?.value];
  if (from === undefined || to === undefined || from === to) return;
  const message = `since ${revision}, the repository has moved from ${quoted(withoutCredentials(from))} to ${quoted(withoutCredentials(to))}, where its users will not look; to keep the address, give ${today.name} its own "published"`;
  diagnostics.warn('Packaging', message, today.at);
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
  const read = (comparison: Comparison): ReturnType<typeof changedInSameRelease> => {
    checkSuffix(comparison, revision, diagnostics);
    checkFolder(comparison, revision, diagnostics);
    return changedInSameRelease(comparison);
  };
  const suspects = await compareSince(revision, workspace, flags, read, {
    parts: [workspace],
    ignoresLock: true,
    followsRenames: true,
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
    for (const { pkg, reason, hasNewEpoch } of suspects) {
      const main = mainOf(pkg);
      // A release with a new epoch is not in the index, but it would overwrite the file of the release that is.
      if (reported.has(main.name) || !(hasNewEpoch || (await isPublished(pkg)))) continue;
      reported.add(main.name);
      const { format } = pkg.distribution;
      const version = format ? versionIn(format, pkg) : fullVersionOf(pkg);
      const message = `${pkg.name} ${version} is published, and since ${revision} ${reason?.message}; raise its release`;
      diagnostics.error(
        'AlreadyPublished',
        message,
        main.recipe.given.get('release') ?? main.recipe.version?.at,
        reason?.at && [reason.at],
      );
    }
  });
}
