import type { Comparison } from '../compare/comparison';
import { compareSince, pairsOf } from '../compare/since';
import { everyWorkspaceFor } from '../distributions';
import { loadPackages, openWorkspace, type TreeFlags, type Workspace } from '../workspace';

export async function affected(flags: TreeFlags & { readonly since: string; readonly json?: boolean }): Promise<void> {
  const workspace = await openWorkspace(flags);
  const namesIn = (comparison: Comparison, part: Workspace): string[] => {
    const wanted = flags.target === undefined ? undefined : loadPackages(part, flags.target);
    return comparison.affectedNames().filter((name) => wanted?.has(name) ?? true);
  };
  const parts = everyWorkspaceFor(workspace, flags.target, pairsOf(flags, workspace));
  const names = [
    ...new Set(await compareSince(flags.since, workspace, flags, namesIn, { parts, needsNoReasons: true })),
  ].sort();
  process.stdout.write(flags.json ? `${JSON.stringify(names)}\n` : names.map((name) => `${name}\n`).join(''));
}
