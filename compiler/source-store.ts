// Names the files of a source store, a folder of downloaded sources that a build uses in place of servers. Users keep
// their stores, so the files' names and formats must not change.
import { createHash } from 'node:crypto';
import { checksumsOf, type Source } from '../recipes/format/source';

export const SOURCE_STORE = 'pkgsmith-sources';

/**
 * The names under which a store may have a source. A new store uses the first. A source without a checksum or a commit
 * has no name.
 */
export function storedNames(source: Source): string[] {
  if (source.kind === 'file') return checksumsOf(source).map(({ algorithm, value }) => `${algorithm}-${value}`);
  const { commit, checkout } = source;
  // Checkouts of one commit differ in their tags, history and submodules.
  const variant =
    checkout &&
    createHash('sha256')
      .update(JSON.stringify([checkout.ref, checkout.hasSubmodules, checkout.extent]))
      .digest('hex');
  return commit ? [`git-${commit.value}${variant ? `-${variant.slice(0, 8)}` : ''}.tar`] : [];
}
