// Writes the edits of `bump` and `update`. Their downloads take long, and meanwhile an editor or another command may save a file.
import { relative, resolve } from 'node:path';
import { isSameBytes, openWorkspace, type TreeFlags, type Workspace } from '../workspace';
import { ChangedMeanwhile, hasContent, writeFiles } from '../write';
import { contentIn, realPathIn, withSnapshot } from './altered-tree';
import type { PendingFiles } from './yaml-edits';

/**
 * The limit on attempts. When concurrent commands edit one file, at least one succeeds per attempt, so this many
 * commands can run at once.
 */
const MOST_ATTEMPTS = 50;

const areSameEdits = (a: PendingFiles, b: PendingFiles | undefined): boolean =>
  a.size === b?.size && [...a].every(([path, bytes]) => isSameBytes(bytes, b.get(path)));

/**
 * Reads the tree, calls `plan` to compute the edits, and writes them. If a file of the tree has changed in the
 * meantime, it reads the tree again and starts over. It returns the number of files written.
 */
export async function editTree(
  flags: TreeFlags,
  plan: (workspace: Workspace) => Promise<PendingFiles>,
): Promise<number> {
  let earlier: PendingFiles | undefined;
  for (let attempt = 1; ; attempt++) {
    const workspace = await withSnapshot(await openWorkspace(flags));
    const edits = await plan(workspace);
    const fullPath = (path: string): string => resolve(workspace.files.root, path);
    try {
      // A source's URL and its checksum may be in different files, so a change to any file that was read forces a
      // retry. This check is skipped once two successive attempts have produced the same edits.
      if (edits.size > 0 && !areSameEdits(edits, earlier))
        for (const [path, bytes] of workspace.snapshot)
          if (!hasContent(fullPath(path), bytes)) throw new ChangedMeanwhile(fullPath(path));
      writeFiles(
        Array.from(edits, ([path, after]) => ({
          path: fullPath(path),
          before: workspace.snapshot.get(realPathIn(workspace, path)) ?? contentIn(workspace, path),
          after,
        })),
      );
    } catch (error) {
      if (!(error instanceof ChangedMeanwhile) || attempt === MOST_ATTEMPTS) throw error;
      console.error(`${relative('.', error.path)} has changed meanwhile, so the tree is read again`);
      earlier = edits;
      continue;
    }
    for (const path of edits.keys()) console.log(`updated ${relative('.', fullPath(path))}`);
    return edits.size;
  }
}
