import { Diagnostics, InputError } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { inputsFirst } from '../../llb/definition';
import { withCheckout } from '../git';
import { openWorkspace, type TreeFlags, type Workspace } from '../workspace';
import { differencesOf, type Reason } from './facts';
import { type Edge, type Node, type Revision, revisionOf } from './revision';

/** A change, and the packages from the one that has it to the one that was asked about. */
export interface Cause {
  readonly reasons: readonly Reason[];
  readonly way: readonly Node[];
}

/** The working tree against a revision. What `affected`, `why` and `validate --since` say all comes from here. */
export class Comparison {
  /** The nodes whose files may differ, by their own change or by that of a dependency. */
  private readonly rebuilt = new Set<string>();

  private constructor(
    private readonly before: Revision,
    readonly now: Revision,
  ) {
    for (const [key, node] of now)
      if (this.hasOwnChange(key) || node.buildEdges.some((edge) => this.carries(edge))) this.rebuilt.add(key);
  }

  /** Without `locks`, the lock file is left out of both. */
  static async since(revision: string, workspace: Workspace, flags: TreeFlags, locks = true): Promise<Comparison> {
    const read = (one: Workspace, diagnostics: Diagnostics): Promise<Revision> =>
      revisionOf(locks ? one : { ...one, lockFile: undefined }, flags, diagnostics);
    const diagnostics = new Diagnostics();
    const now = await read(workspace, diagnostics);
    diagnostics.throwErrors();
    // What did not load or exist then counts as new.
    const before = await withCheckout(flags.root, revision, (root) =>
      openWorkspace({ ...flags, root, debug: false })
        .then((old) => read(old, new Diagnostics()))
        .catch((error: unknown) => {
          if (error instanceof InputError) return new Map<string, Node>();
          throw error;
        }),
    );
    return new Comparison(before, now);
  }

  earlier(key: string): Node | undefined {
    return this.before.get(key);
  }

  /** Whether its build differs, even if its dependencies are the same. */
  hasOwnChange(key: string): boolean {
    return (
      !this.before.has(key) || this.before.get(key)?.result?.vertex.digest !== this.now.get(key)?.result?.vertex.digest
    );
  }

  differs(key: string, part: 'relations' | 'rest'): boolean {
    return this.before.get(key)?.[part] !== this.now.get(key)?.[part];
  }

  isAffected(key: string): boolean {
    return (
      this.rebuilt.has(key) ||
      this.differs(key, 'relations') ||
      this.differs(key, 'rest') ||
      (this.now.get(key)?.checkEdges.some((edge) => this.carries(edge)) ?? false)
    );
  }

  affectedNames(): string[] {
    return [
      ...new Set(
        [...this.now].filter(([key, node]) => node.isTarget && this.isAffected(key)).map(([, { pkg }]) => pkg.name),
      ),
    ].sort();
  }

  /** Every change that reaches a node, each by its shortest way. */
  causesOf(start: string): Cause[] {
    const ways = new Map<string, { way: Node[]; isApk: boolean }>();
    const reach = ({ key, isApk }: Edge, from: readonly Node[]): void => {
      const known = ways.get(key);
      if (known) known.isApk ||= isApk;
      else ways.set(key, { way: [this.now.get(key) as Node, ...from], isApk });
    };
    reach({ key: start, isApk: true }, []);
    // Nodes are added to the map during the loop, which then visits them too.
    for (const [key, { way }] of ways) {
      const { buildEdges, checkEdges } = way[0] as Node;
      for (const edge of [...buildEdges, ...(key === start ? checkEdges : [])].filter((edge) => this.carries(edge)))
        reach(edge, way);
    }
    return Array.from(ways, ([key, { way, isApk }]) => ({
      way,
      reasons: this.reasonsOf(key, isApk, key === start),
    })).filter(({ reasons }) => reasons.length > 0);
  }

  reasonsOf(key: string, withRelations: boolean, withRest: boolean): Reason[] {
    const [before, now] = [this.before.get(key), this.now.get(key) as Node];
    const { at } = now.pkg;
    if (!before) return [{ kind: 'package', message: 'the package is new, or did not load then', at }];
    const reasons = this.hasOwnChange(key) ? differencesOf(before.facts(), now.facts()) : [];
    if (this.hasOwnChange(key) && reasons.length === 0) reasons.push(firstChangedStep(before, now));
    if (withRelations && this.differs(key, 'relations'))
      reasons.push({
        kind: 'metadata',
        message: 'its version, or what its APK says of other packages, has changed',
        at,
      });
    if (withRest && reasons.length === 0 && this.differs(key, 'rest'))
      reasons.push({
        kind: 'metadata',
        message: 'a test, a checksum or a description has changed, which reruns no build step',
        at,
      });
    return reasons;
  }

  private carries({ key, isApk }: Edge): boolean {
    return this.now.has(key) && (this.rebuilt.has(key) || (isApk && this.differs(key, 'relations')));
  }
}

function firstChangedStep(before: Node, { result, pkg }: Node): Reason {
  const known = new Set(before.result ? inputsFirst(before.result.vertex).map(({ digest }) => digest) : []);
  const vertex =
    result && inputsFirst(result.vertex).find(({ digest, excerpts }) => !known.has(digest) && excerpts.length > 0);
  const [excerpt] = vertex?.excerpts ?? [];
  const name = vertex?.metadata.description?.['llb.customname']?.replace(/ \(\S+:\d+\)$/, '') ?? 'its result';
  return {
    kind: 'step',
    message: `${name} has changed`,
    at: excerpt ? Place.atLine(excerpt.file, excerpt.line) : pkg.at,
  };
}
