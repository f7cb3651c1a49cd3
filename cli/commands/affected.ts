import { Comparison } from '../compare/comparison';
import { loadPackages, openWorkspace, type TreeFlags } from '../workspace';

export async function affected(flags: TreeFlags & { readonly since: string; readonly json?: boolean }): Promise<void> {
  const workspace = await openWorkspace(flags);
  const all = (await Comparison.since(flags.since, workspace, flags)).affectedNames();
  const wanted = flags.target === undefined ? undefined : loadPackages(workspace, flags.target);
  const names = all.filter((name) => wanted?.has(name) ?? true);
  process.stdout.write(flags.json ? `${JSON.stringify(names)}\n` : names.map((name) => `${name}\n`).join(''));
}
