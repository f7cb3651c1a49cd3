import { Diagnostics, InputError } from '../../lib/diagnostics/diagnostics';
import { files } from '../../planner/products/files';
import { native, parsePlatform, type Platforms } from '../../recipes/format/platform';
import { withCheckout } from '../git';
import { openWorkspace, type TreeFlags, type Workspace } from '../workspace';
import { Comparison } from './comparison';
import { reachOfChanges } from './reach';
import { type Revision, revisionOf, type Selection } from './revision';

export interface ComparisonOptions extends Partial<Pick<Selection, 'product' | 'names'>> {
  /** Leaves the lock file out of both revisions. */
  readonly ignoresLock?: boolean;
  /** Finds the packages that a change can reach. */
  readonly narrow?: typeof reachOfChanges;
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

/** Compares the working tree with a revision, and gives `read` the comparison for each target platform in turn. */
export async function compareSince<Finding>(
  revision: string,
  workspace: Workspace,
  flags: TreeFlags,
  read: (comparison: Comparison) => readonly Finding[],
  { product = files, names, ignoresLock, narrow = reachOfChanges }: ComparisonOptions = {},
): Promise<Finding[]> {
  const view = (one: Workspace): Workspace => (ignoresLock ? { ...one, lockFile: undefined } : one);
  const pairs = pairsOf(flags, workspace);
  return withCheckout(flags.root, revision, async (root) => {
    const old = await unlessFaulty(openWorkspace({ ...flags, root, debug: false }, workspace));
    const reach = old && narrow(view(old), view(workspace), pairs);
    const findings: (readonly Finding[])[] = [];
    for (const platforms of pairs) {
      const diagnostics = new Diagnostics();
      const now = await revisionOf(view(workspace), { platforms, product, names, reach }, diagnostics);
      diagnostics.throwErrors();
      // A package that the target has only begun to need is not new, so the old plan is asked for all of today's.
      const needed = names && new Set(Array.from(now.values(), ({ pkg }) => pkg.name));
      const before: Revision | undefined =
        old &&
        (await unlessFaulty(revisionOf(view(old), { platforms, product, names: needed, reach }, new Diagnostics())));
      findings.push(read(new Comparison(before ?? new Map(), now)));
    }
    return findings.flat();
  });
}
