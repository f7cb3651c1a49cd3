import { Diagnostics, InputError } from '../../lib/diagnostics/diagnostics';
import { addTo } from '../../lib/io/groups';
import { files } from '../../planner/products/files';
import { native, parsePlatform, type Platforms } from '../../recipes/format/platform';
import { withCheckout } from '../git';
import { openWorkspace, type TreeFlags, type Workspace } from '../workspace';
import { Comparison } from './comparison';
import { narrowed, type Revisions } from './narrowing';
import type { Node, Revision } from './node';
import { revisionOf, type Selection } from './revision';

export interface ComparisonOptions extends Partial<Pick<Selection, 'product' | 'names'>> {
  /** Leaves the lock file and the list of repositories out of both revisions. */
  readonly ignoresLock?: boolean;
  /** Compiles every package of both revisions in full. The answers are the same, and take longer. */
  readonly isExhaustive?: boolean;
}

/** A revision that does not load has no packages, so all of today's count as new. */
const unlessFaulty = <Result>(work: Promise<Result>): Promise<Result | undefined> =>
  work.catch((error: unknown) => {
    if (error instanceof InputError) return undefined;
    throw error;
  });

function pairsOf({ targetPlatform, buildPlatform }: TreeFlags, { platforms }: Workspace): Platforms[] {
  const targets = (targetPlatform?.split(',') ?? ['linux/amd64', 'linux/arm64']).map((id) => parsePlatform(id));
  return targets.map((target) => (buildPlatform ? { ...platforms, target } : native(target)));
}

/**
 * Plans the earlier revision. A package that a target has only begun to need is not new, so the plan gets every package
 * of today's, on each pair of platforms.
 */
async function counterpartOf(now: Revision, earlier: Workspace, selection: Selection): Promise<Revision> {
  const namesOf = (nodes: Iterable<Node>): Set<string> => new Set(Array.from(nodes, ({ pkg }) => pkg.name));
  const pairOf = ({ build, target }: Platforms): string => `${build.id} ${target.id}`;
  const names = selection.names && namesOf(now.values());
  const before = await revisionOf(earlier, { ...selection, names }, new Diagnostics());
  const missing = new Map<string, Node[]>();
  for (const node of now.values()) if (!before.has(node.key)) addTo(missing, pairOf(node.pkg.platforms), node);
  missing.delete(pairOf(selection.platforms));
  const others: [string, Node][] = [];
  for (const nodes of missing.values()) {
    const { platforms } = (nodes[0] as Node).pkg;
    const wanted = { ...selection, platforms, product: files, names: namesOf(nodes) };
    for (const entry of await revisionOf(earlier, wanted, new Diagnostics())) others.push(entry);
  }
  return others.length > 0 ? new Map([...others, ...before]) : before;
}

/** Compares the working tree with a revision, and gives `read` the comparison for each target platform in turn. */
export async function compareSince<Finding>(
  revision: string,
  workspace: Workspace,
  flags: TreeFlags,
  read: (comparison: Comparison) => readonly Finding[],
  { product = files, names, ignoresLock, isExhaustive }: ComparisonOptions = {},
): Promise<Finding[]> {
  const view = (one: Workspace): Workspace =>
    ignoresLock ? { ...one, lockFile: undefined, ignoresRepositories: true } : one;
  const pairs = pairsOf(flags, workspace);
  return withCheckout(flags.root, revision, async (root) => {
    const old = await unlessFaulty(openWorkspace({ ...flags, root, debug: false }, workspace));
    const whole = old && { before: view(old), now: view(workspace) };
    const revisions: Revisions | undefined = whole && !isExhaustive ? narrowed(whole, pairs) : whole;

    const findings: (readonly Finding[])[] = [];
    for (const platforms of pairs) {
      const [selection, diagnostics] = [
        { platforms, product, names, reach: revisions?.reach?.names },
        new Diagnostics(),
      ];
      const now = await revisionOf(revisions?.now ?? view(workspace), selection, diagnostics);
      diagnostics.throwErrors();
      const before = revisions && (await unlessFaulty(counterpartOf(now, revisions.before, selection)));
      findings.push(read(new Comparison(before ?? new Map(), now, revisions?.reach)));
    }
    return findings.flat();
  });
}
