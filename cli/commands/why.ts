import { refuse } from '../../lib/diagnostics/diagnostics';
import { locationOf } from '../../lib/diagnostics/json';
import { parseTarget } from '../../planner/target';
import { mainOf } from '../../recipes/expand/package';
import type { Comparison } from '../compare/comparison';
import type { Node } from '../compare/node';
import { compareSince } from '../compare/since';
import { openWorkspace, type TreeFlags } from '../workspace';

/** Each cause as text and as JSON. */
function describe(comparison: Comparison): { key: string; text: string; json: object }[] {
  return comparison.causes().flatMap(({ reasons, way }) =>
    reasons.map(({ kind, message, at }) => {
      const names = way.map(({ pkg }) => pkg.name);
      return {
        key: `${mainOf((way[0] as Node).pkg).name} ${message}`,
        text: `${at ? `${String(at)}: ` : ''}${message}\n  ${names.join(' -> ')}\n`,
        json: { kind, message, ...(at && locationOf(at)), way: names },
      };
    }),
  );
}

export async function why(
  flags: TreeFlags & { readonly since: string; readonly target: string; readonly json?: boolean },
): Promise<void> {
  const workspace = await openWorkspace(flags);
  const catalog = workspace.catalogs.for(workspace.platforms);
  const { name, product, isWholeTree } = parseTarget(flags.target, catalog);
  if (!isWholeTree && !catalog.has(name)) refuse('UnknownPackage', catalog.describeUnknown('target', name));

  const names = isWholeTree ? undefined : new Set([name]);
  const found = await compareSince(flags.since, workspace, flags, describe, { product, names });
  // Most causes are the same on every platform, even if their dependency paths differ, so each is listed once.
  const seen = new Set<string>();
  const causes = found.filter(({ key }) => !seen.has(key) && seen.add(key));
  if (flags.json)
    console.log(
      JSON.stringify(
        causes.map(({ json }) => json),
        null,
        2,
      ),
    );
  else process.stdout.write(causes.map(({ text }) => text).join(''));
  if (causes.length === 0) console.error(`nothing that ${flags.target} is built from has changed since ${flags.since}`);
}
