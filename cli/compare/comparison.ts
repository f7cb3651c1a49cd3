import { Place } from '../../lib/diagnostics/place';
import { inputsFirst } from '../../llb/definition';
import { differencesOf, type Reason } from './facts';
import type { Edge, Node, Revision } from './revision';

/** A change, with the chain of packages from the changed one to the target. */
export interface Cause {
  readonly reasons: readonly Reason[];
  readonly way: readonly Node[];
}

/** The working tree against a revision, for one target platform. `affected`, `why` and `validate --since` read it. */
export class Comparison {
  /** The nodes whose files may differ, by their own change or by that of a dependency. */
  private readonly rebuilt = new Set<string>();

  constructor(
    private readonly before: Revision,
    readonly now: Revision,
  ) {
    for (const [key, node] of now)
      if (this.hasOwnChange(key) || node.buildEdges.some((edge) => this.carries(edge))) this.rebuilt.add(key);
  }

  earlier(key: string): Node | undefined {
    return this.before.get(key);
  }

  /** Whether a package's build differs, apart from any change in its dependencies. */
  hasOwnChange(key: string): boolean {
    return this.before.get(key)?.build !== this.now.get(key)?.build;
  }

  differs(key: string, part: 'relations' | 'description' | 'rest'): boolean {
    return this.before.get(key)?.[part] !== this.now.get(key)?.[part];
  }

  /** Whether a package's test or runtime root differs, apart from any change in the tree's packages there. */
  private differsInUse(key: string, use: keyof Node['uses']): boolean {
    const now = this.now.get(key)?.uses[use];
    return now !== undefined && now !== this.before.get(key)?.uses[use];
  }

  isAffected(key: string): boolean {
    return (
      this.rebuilt.has(key) ||
      this.differs(key, 'relations') ||
      this.differs(key, 'description') ||
      this.differs(key, 'rest') ||
      this.differsInUse(key, 'test') ||
      this.differsInUse(key, 'runtime') ||
      (this.now.get(key)?.checkEdges.some((edge) => this.carries(edge)) ?? false)
    );
  }

  affectedNames(): string[] {
    return [...this.now].filter(([key, node]) => node.isTarget && this.isAffected(key)).map(([, { pkg }]) => pkg.name);
  }

  /** Every change that reaches a target, or another package of its product. */
  causes(): Cause[] {
    const starts = [...this.now].filter(([, node]) => node.isTarget || node.isInProduct);
    const shown = new Map<Node, Set<string>>();
    const isNew = (node: Node, { message }: Reason): boolean => {
      const messages = shown.get(node) ?? new Set();
      shown.set(node, messages);
      return messages.size < messages.add(message).size;
    };
    return starts
      .sort(([, a], [, b]) => Number(b.isTarget) - Number(a.isTarget))
      .flatMap(([key]) => this.causesOf(key))
      .map(({ way, reasons }) => ({ way, reasons: reasons.filter((reason) => isNew(way[0] as Node, reason)) }));
  }

  /** Every change that reaches a node, each by its shortest way. */
  private causesOf(start: string): Cause[] {
    const ways = new Map<string, { way: Node[]; isInstalled: boolean; isDescribed: boolean }>();
    const reach = ({ key, isInstalled, isDescribed }: Edge, from: readonly Node[]): void => {
      const known = ways.get(key);
      if (known)
        Object.assign(known, {
          isInstalled: known.isInstalled || isInstalled,
          isDescribed: known.isDescribed || isDescribed,
        });
      else ways.set(key, { way: [this.now.get(key) as Node, ...from], isInstalled, isDescribed });
    };
    reach({ key: start, isInstalled: true, isDescribed: true }, []);
    // Nodes are added to the map during the loop, which then visits them too.
    for (const [key, { way }] of ways) {
      const { buildEdges, checkEdges } = way[0] as Node;
      for (const edge of [...buildEdges, ...(key === start ? checkEdges : [])].filter((edge) => this.carries(edge)))
        reach(edge, way);
    }
    return Array.from(ways, ([key, { way, isInstalled, isDescribed }]) => ({
      way,
      reasons: this.reasonsOf(key, isInstalled, key === start, isDescribed),
    })).filter(({ reasons }) => reasons.length > 0);
  }

  reasonsOf(key: string, withRelations: boolean, withRest: boolean, withDescription = withRest): Reason[] {
    const [before, now] = [this.before.get(key), this.now.get(key) as Node];
    const { at } = now.pkg;
    if (!before) return [{ kind: 'package', message: 'the package is new, or did not load then', at }];
    const reasons = this.hasOwnChange(key) ? differencesOf(before.facts(), now.facts()) : [];
    if (this.hasOwnChange(key) && reasons.length === 0) reasons.push(firstChangedStep(before, now));
    if (withRelations && this.differs(key, 'relations'))
      reasons.push({
        kind: 'metadata',
        message: 'its version, or what its package says of other packages, has changed',
        at,
      });
    const hasOtherChange =
      (withDescription && this.differs(key, 'description')) ||
      (withRest && (this.differs(key, 'rest') || this.differsInUse(key, 'test')));
    if (reasons.length === 0 && hasOtherChange)
      reasons.push({
        kind: 'metadata',
        message: 'a test, a checksum or a description has changed, which reruns no build step',
        at,
      });
    if (withRest && reasons.length === 0 && this.differsInUse(key, 'runtime'))
      reasons.push({ kind: 'dependency', message: 'the packages or images that it runs with have changed', at });
    return reasons;
  }

  private carries({ key, isInstalled, isDescribed }: Edge): boolean {
    const hasNewMetadata =
      (isInstalled && this.differs(key, 'relations')) || (isDescribed && this.differs(key, 'description'));
    return this.now.has(key) && (this.rebuilt.has(key) || hasNewMetadata);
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
