import { refuse } from '../../lib/diagnostics/diagnostics';
import { locationOf } from '../../lib/diagnostics/json';
import { parseTarget } from '../../planner/target';
import { Comparison } from '../compare/comparison';
import { openWorkspace, type TreeFlags } from '../workspace';

export async function why(
  flags: TreeFlags & { readonly since: string; readonly target: string; readonly json?: boolean },
): Promise<void> {
  const workspace = await openWorkspace(flags);
  const comparison = await Comparison.since(flags.since, workspace, flags);
  const catalog = workspace.catalogs.for(workspace.platforms);
  const { name } = parseTarget(flags.target, catalog);
  if (!catalog.has(name)) refuse('UnknownPackage', catalog.describeUnknown('target', name));

  const keys = [...comparison.now].filter(([, { isTarget, pkg }]) => isTarget && pkg.name === name).map(([key]) => key);
  const found = keys
    .flatMap((key) => comparison.causesOf(key))
    .flatMap(({ reasons, way }) =>
      reasons.map(({ kind, message, at }) => {
        const names = way.map(({ pkg }) => pkg.name);
        return {
          text: `${at ? `${String(at)}: ` : ''}${message}\n  ${names.join(' -> ')}\n`,
          json: { kind, message, ...(at && locationOf(at)), way: names },
        };
      }),
    );
  // Most causes are the same on every platform.
  const causes = [...new Map(found.map(({ text, json }) => [text, json]))];
  if (flags.json)
    console.log(
      JSON.stringify(
        causes.map(([, json]) => json),
        null,
        2,
      ),
    );
  else process.stdout.write(causes.map(([text]) => text).join(''));
  if (causes.length === 0) console.error(`nothing that ${name} is built from has changed since ${flags.since}`);
}
