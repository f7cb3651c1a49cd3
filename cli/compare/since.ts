import { Diagnostics, InputError } from '../../lib/diagnostics/diagnostics';
import { addTo } from '../../lib/io/groups';
import { files } from '../../planner/products/files';
import type { Catalogs } from '../../recipes/catalog';
import type { Distribution } from '../../recipes/format/distribution';
import { native, parsePlatform, type Platforms } from '../../recipes/format/platform';
import { everyWorkspaceFor, inEach } from '../distributions';
import { withCheckout } from '../git';
import { openWorkspace, type TreeFlags, type Workspace } from '../workspace';
import { Comparison } from './comparison';
import { narrowed, type Revisions } from './narrowing';
import type { Node, Revision } from './node';
import { formatsIn } from './packing';
import { revisionOf, type Selection } from './revision';

export interface ComparisonOptions extends Partial<Pick<Selection, 'product' | 'names'>> {
  /** The distributions to compare. The default is the distribution that `--distribution` names, or else all of them. */
  readonly parts?: readonly Workspace[];
  /** Leaves the lock file and the list of repositories out of both revisions. */
  readonly ignoresLock?: boolean;
  /** Compares a distribution whose name is new with the earlier one whose repository it carries on. */
  readonly followsRenames?: boolean;
  /** Says that the caller asks only which packages are affected, and not why. Fewer files are then compiled. */
  readonly needsNoReasons?: boolean;
  /** Compiles every package of both revisions in full. The result is the same, but takes longer. */
  readonly isExhaustive?: boolean;
}

/**
 * Turns an input error into undefined. An earlier revision that does not load then has no packages, so every package of
 * the working tree counts as new.
 */
const unlessFaulty = <Result>(work: Promise<Result>): Promise<Result | undefined> =>
  work.catch((error: unknown) => {
    if (error instanceof InputError) return undefined;
    throw error;
  });

/** The pairs of platforms for which revisions are compared. */
export function pairsOf({ targetPlatform, buildPlatform }: TreeFlags, { platforms }: Workspace): Platforms[] {
  const targets = (targetPlatform?.split(',') ?? ['linux/amd64', 'linux/arm64']).map((id) => parsePlatform(id));
  return targets.map((target) => (buildPlatform ? { ...platforms, target } : native(target)));
}

/**
 * Plans the earlier revision. The plan includes every package of the current plan, on each pair of platforms, so that a
 * package is not taken for new just because a target has begun to need it.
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

/**
 * Finds the earlier distribution whose repository a distribution with a new name carries on. The earlier one must be
 * gone, and must have the same format and `published` address. A tree without `distributions` has each format for which
 * it has such an address.
 */
function predecessorOf(earlier: Catalogs, { distribution, distributions }: Catalogs): Distribution | undefined {
  const hasSameRepository = (one: Distribution): boolean => {
    const format = distribution.format ?? one.format;
    if (!format) return false;
    const address = distribution[format]?.published?.value;
    const hasFormat = one.format ? one.format === format : address !== undefined;
    return hasFormat && one[format]?.published?.value === address;
  };
  const gone = earlier.distributions.filter(
    (one) => !distributions.some(({ name }) => name === one.name) && hasSameRepository(one),
  );
  const hasSameSuffix = (one: Distribution): boolean => one.releaseSuffix?.value === distribution.releaseSuffix?.value;
  return gone.find(hasSameSuffix) ?? (gone.length === 1 ? gone[0] : undefined);
}

/** The same distribution in an earlier revision, if that revision has it. */
function inDistribution(earlier: Workspace, now: Catalogs, followsRenames = false): Workspace | undefined {
  const own =
    earlier.catalogs.distributions.find(({ name }) => name === now.distribution.name) ??
    (followsRenames ? predecessorOf(earlier.catalogs, now) : undefined);
  return own && { ...earlier, catalogs: earlier.catalogs.in(own) };
}

/** Compares the working tree with a revision, and gives `read` the comparison for each distribution and platform in turn. */
export async function compareSince<Finding>(
  revision: string,
  workspace: Workspace,
  flags: TreeFlags,
  read: (comparison: Comparison, part: Workspace) => readonly Finding[],
  { product = files, names, parts, ignoresLock, followsRenames, needsNoReasons, isExhaustive }: ComparisonOptions = {},
): Promise<Finding[]> {
  const view = (one: Workspace): Workspace =>
    ignoresLock ? { ...one, lockFile: undefined, ignoresRepositories: true } : one;
  const pairs = pairsOf(flags, workspace);
  const compare = async (part: Workspace, earlier: Workspace | undefined): Promise<Finding[]> => {
    const old = earlier && inDistribution(earlier, part.catalogs, followsRenames);
    const whole = old && { before: view(old), now: view(part) };
    const revisions: Revisions | undefined = whole && !isExhaustive ? narrowed(whole, pairs, needsNoReasons) : whole;

    const findings: (readonly Finding[])[] = [];
    for (const platforms of pairs) {
      const [today, diagnostics] = [revisions?.now ?? view(part), new Diagnostics()];
      const formats = formatsIn(today.catalogs.for(platforms));
      const selection = {
        platforms,
        product,
        formats,
        names,
        reach: revisions?.reach?.names,
        mayPackDifferently: revisions?.mayPackDifferently,
      };
      const now = await revisionOf(today, selection, diagnostics);
      diagnostics.throwErrors();
      const before = revisions && (await unlessFaulty(counterpartOf(now, revisions.before, selection)));
      findings.push(read(new Comparison(before ?? new Map(), now, revisions, earlier && !old), part));
    }
    return findings.flat();
  };
  return withCheckout(flags.root, revision, async (root) => {
    const ofRevision = {
      ...flags,
      root,
      debug: false,
      distribution: undefined,
      checkoutOf: { repository: flags.root, revision },
    };
    const earlier = await unlessFaulty(openWorkspace(ofRevision, workspace));
    return (await inEach(parts ?? everyWorkspaceFor(workspace, undefined), (part) => compare(part, earlier))).flat();
  });
}
