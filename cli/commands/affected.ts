import { compareSince } from '../compare/since';
import { loadPackages, openWorkspace, type TreeFlags } from '../workspace';

export async function affected(flags: TreeFlags & { readonly since: string; readonly json?: boolean }): Promise<void> {
  const workspace = await openWorkspace(flags);
  const all = await compareSince(flags.since, workspace, flags, (comparison) => comparison.affectedNames());
  const wanted = flags.target === undefined ? undefined : loadPackages(workspace, flags.target);
  const names = [...new Set(all)].sort().filter((name) => wanted?.has(name) ?? true);
  process.stdout.write(flags.json ? `${JSON.stringify(names)}\n` : names.map((name) => `${name}\n`).join(''));
}
