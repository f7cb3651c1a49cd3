import { refuse } from '../../lib/diagnostics/diagnostics';
import { locationOf } from '../../lib/diagnostics/json';
import { groupBy } from '../../lib/io/groups';
import { parseTarget } from '../../planner/target';
import { mainOf } from '../../recipes/expand/package';
import type { Comparison } from '../compare/comparison';
import type { Reason } from '../compare/facts';
import type { Node } from '../compare/node';
import { compareSince, pairsOf } from '../compare/since';
import { everyWorkspaceFor, type WorkspacePart } from '../distributions';
import { openWorkspace, type TreeFlags, type Workspace } from '../workspace';

interface Finding extends Reason {
  /** The same change has the same key on every platform and in every distribution. */
  readonly key: string;
  readonly way: readonly string[];
  /** The distributions that have the change. It is undefined if the tree defines no distributions. */
  readonly distributions?: readonly string[];
}

function findingsOf(comparison: Comparison, { catalogs: { distribution } }: Workspace): Finding[] {
  return comparison.causes().flatMap(({ reasons, way }) =>
    reasons.map((reason) => ({
      ...reason,
      key: `${mainOf((way[0] as Node).pkg).name} ${reason.message}`,
      way: way.map(({ pkg }) => pkg.name),
      distributions: distribution.format && [distribution.name],
    })),
  );
}

function asText({ at, message, way, distributions }: Finding): string {
  const scope = distributions ? ` (for ${distributions.join(', ')})` : '';
  return `${at ? `${String(at)}: ` : ''}${message}${scope}\n  ${way.join(' -> ')}\n`;
}

function asJson({ kind, message, at, way, distributions }: Finding): object {
  return { kind, message, ...(at && locationOf(at)), way, distributions };
}

export async function why(
  flags: TreeFlags & { readonly since: string; readonly target: string; readonly json?: boolean },
): Promise<void> {
  const workspace = await openWorkspace(flags);
  const parts = everyWorkspaceFor(workspace, flags.target, pairsOf(flags, workspace));
  const [{ catalogs, target }] = parts as [WorkspacePart<string>];
  const catalog = catalogs.for(workspace.platforms);
  const { name, product, isWholeTree } = parseTarget(target, catalog);
  if (!isWholeTree && !parts.some((part) => part.catalogs.for(workspace.platforms).has(name)))
    refuse('UnknownPackage', catalog.describeUnknown('target', name));

  const names = isWholeTree ? undefined : new Set([name]);
  const found = await compareSince(flags.since, workspace, flags, findingsOf, { product, names, parts });
  // Most causes are the same on every platform, even if their dependency paths differ, so each is listed once.
  const causes = Array.from(groupBy(found, ({ key }) => key).values(), (same) => ({
    ...same[0],
    distributions: same[0].distributions && [...new Set(same.flatMap(({ distributions = [] }) => distributions))],
  }));
  if (flags.json) console.log(JSON.stringify(causes.map(asJson), null, 2));
  else process.stdout.write(causes.map(asText).join(''));
  if (causes.length === 0) console.error(`nothing that ${flags.target} is built from has changed since ${flags.since}`);
}
