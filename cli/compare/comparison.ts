import { Place } from '../../lib/diagnostics/place';
import { inputsFirst } from '../../llb/definition';
import { fullVersionOf, mainOf, type Package } from '../../recipes/expand/package';
import type { Input } from '../../recipes/plan/input';
import { ROOT_PURPOSES } from '../../recipes/plan/root-purposes';
import { differencesOf, type Reason } from './facts';
import { isSameFingerprint } from './fingerprint';
import type { Revisions } from './narrowing';
import type { Installations, Node, Revision } from './node';

/** A change, with the chain of packages from the changed one to the target. */
export interface Cause {
  readonly reasons: readonly Reason[];
  readonly way: readonly Node[];
}

/** How a dependent uses a package: which of the package's metadata it sees in addition to the files. */
interface Use {
  /** Whether the package is installed into a root, where its version and its relations to other packages matter. */
  readonly isInstalled: boolean;
  /** Whether the root's package database has the package's description. */
  readonly isDescribed: boolean;
}

/** The changes to a package that its dependents can see. */
interface Change {
  readonly node: Node;
  /** Whether the files may differ, by the package's own change or by that of a dependency. */
  readonly isRebuilt: boolean;
  readonly hasNewRelations: boolean;
  readonly hasNewDescription: boolean;
}

const packagesIn = ({ pkg, root }: Input): readonly Package[] => root?.candidates ?? (pkg ? [pkg] : []);

/** The inputs of a package's checks, test, runtime root and scan. */
function checkInputsOf({ verifyInputs, installations, scannedInputs }: Node): Input[] {
  const { test = [], runtime = [], image = [] } = installations();
  return [...verifyInputs, ...test, ...runtime, ...image, ...scannedInputs];
}

const useIn = ({ root }: Input): Use => ({
  isInstalled: root !== undefined,
  isDescribed: root !== undefined && !ROOT_PURPOSES[root.purpose].hostsBuild,
});

/**
 * The differences between the working tree and an earlier revision, for one target platform. `affected`, `why` and
 * `validate --since` use it.
 */
export class Comparison {
  /** The change of each package. A package has no entry if its dependents can see no change in it. */
  private readonly changes = new Map<Package, Change>();
  /** The packages whose own build or relations have changed. */
  private readonly edited = new Map<Package, Node>();

  constructor(
    private readonly before: Revision,
    readonly now: Revision,
    private readonly narrowing: Pick<Revisions, 'reach' | 'rebuilt'> = {},
    private readonly isNewDistribution = false,
  ) {
    for (const node of now.values())
      if (this.hasOwnChange(node) || this.differs(node, 'relations')) this.edited.set(node.pkg, node);
    for (const node of now.values()) {
      const isRebuilt = this.hasChangeIn(node, node.buildInputs) || this.hasOwnChange(node);
      const [hasNewRelations, hasNewDescription] = [this.differs(node, 'relations'), this.differs(node, 'description')];
      if (isRebuilt || hasNewRelations || hasNewDescription)
        this.changes.set(node.pkg, { node, isRebuilt, hasNewRelations, hasNewDescription });
    }
  }

  earlier({ key }: Node): Node | undefined {
    return this.before.get(key);
  }

  /** Whether a package's build differs, apart from any change in its dependencies. */
  hasOwnChange(node: Node): boolean {
    return this.narrowing.rebuilt?.has(mainOf(node.pkg)) || this.differs(node, 'build');
  }

  /**
   * Whether a package's build differs only because edits to other recipes changed which packages of the tree go into
   * its root.
   */
  hasOnlyOtherSuppliers(node: Node): boolean {
    const before = this.earlier(node);
    if (!before || differencesOf(before.traits.facts(), node.traits.facts()).length > 0) return false;
    return (
      changedCandidates(before, node) !== undefined && before.pkg.at.origin.file.text === node.pkg.at.origin.file.text
    );
  }

  differs(node: Node, part: 'build' | 'relations' | 'description' | 'rest'): boolean {
    return !isSameFingerprint(this.earlier(node)?.traits[part], node.traits[part]);
  }

  affectedNames(): string[] {
    const installers = this.narrowing.reach?.installing([...this.changes.keys()]);
    const hasChangedChecks = (node: Node): boolean =>
      this.hasChangeIn(node, checkInputsOf(node)) ||
      this.differsInUse(node, 'test') ||
      this.differsInUse(node, 'runtime') ||
      this.differsInUse(node, 'image');
    const isAffected = (node: Node): boolean =>
      this.changes.has(node.pkg) ||
      this.differs(node, 'rest') ||
      ((!node.pkg.isOutline || !installers || installers.has(node.pkg.name)) && hasChangedChecks(node));
    return [...this.now.values()].filter((node) => node.isTarget && isAffected(node)).map(({ pkg }) => pkg.name);
  }

  /** Lists every change that affects a target, or another package that the target's product includes. */
  causes(): Cause[] {
    const starts = [...this.now.values()].filter((node) => node.isTarget || node.isInProduct);
    // The packages of one build share its instructions, and so most of their reasons.
    const shown = new Map<Package, Set<string>>();
    const isNew = ({ pkg }: Node, { message }: Reason): boolean => {
      const messages = shown.get(mainOf(pkg)) ?? new Set();
      shown.set(mainOf(pkg), messages);
      return messages.size < messages.add(message).size;
    };
    return starts
      .sort((a, b) => Number(b.isTarget) - Number(a.isTarget))
      .flatMap((start) => this.causesOf(start))
      .map(({ way, reasons }) => ({ way, reasons: reasons.filter((reason) => isNew(way[0] as Node, reason)) }));
  }

  reasonsOf(now: Node, withRelations: boolean, withRest: boolean, withDescription = withRest): Reason[] {
    const [before, { at }] = [this.earlier(now), now.pkg];
    if (this.isNewDistribution) return [{ kind: 'package', message: 'the distribution is new', at }];
    if (!before) return [{ kind: 'package', message: 'the package is new, or did not load then', at }];
    const reasons = this.hasOwnChange(now) ? buildReasons(before, now) : [];
    if (withRelations && this.differs(now, 'relations')) reasons.push(relationsReason(before.pkg, now.pkg));
    const hasOtherChange =
      (withDescription && this.differs(now, 'description')) ||
      (withRest && (this.differs(now, 'rest') || this.differsInUse(now, 'test')));
    if (reasons.length === 0 && hasOtherChange)
      reasons.push({
        kind: 'metadata',
        message: 'a test, a checksum, a description or a setting of its image has changed, which reruns no build step',
        at,
      });
    if (withRest && reasons.length === 0 && (this.differsInUse(now, 'runtime') || this.differsInUse(now, 'image')))
      reasons.push({ kind: 'dependency', message: 'the packages or images that it runs with have changed', at });
    return reasons;
  }

  /** Whether a package's test or runtime root differs, apart from any change in the tree's packages there. */
  private differsInUse(now: Node, use: keyof Installations): boolean {
    const [today, then] = [now, this.earlier(now)].map((node) => {
      const inputs = node?.installations()[use];
      return inputs && node?.traits.installed(use, inputs);
    });
    return today !== undefined && !isSameFingerprint(then, today);
  }

  /** Lists every change that affects a node, each with the shortest dependency path from the changed package. */
  private causesOf(start: Node): Cause[] {
    const ways = new Map([[start, { way: [start], isInstalled: true, isDescribed: true }]]);
    // Nodes are added to the map during the loop, which then visits them too.
    for (const [node, { way }] of ways) {
      for (const input of [...node.buildInputs, ...(node === start ? checkInputsOf(node) : [])]) {
        const use = useIn(input);
        for (const changed of this.changedIn(node, input)) {
          const known = ways.get(changed) ?? { way: [changed, ...way], ...use };
          known.isInstalled ||= use.isInstalled;
          known.isDescribed ||= use.isDescribed;
          ways.set(changed, known);
        }
      }
    }
    return Array.from(ways, ([node, { way, isInstalled, isDescribed }]) => ({
      way,
      reasons: this.reasonsOf(node, isInstalled, node === start, isDescribed),
    })).filter(({ reasons }) => reasons.length > 0);
  }

  private hasChangeIn(node: Node, inputs: readonly Input[]): boolean {
    return inputs.some((input) => this.changedIn(node, input).length > 0);
  }

  /**
   * Returns the changed packages of one input. A package that a cycle keeps out of a build root enters that root once
   * its next release is published. Only an edit to the package itself leads to a new release, so a mere rebuild of such
   * a package does not count.
   */
  private changedIn({ pkg: owner, indirectIn }: Node, input: Input): Node[] {
    const [use, { root }] = [useIn(input), input];
    const indirect = root ? indirectIn(root).filter((pkg) => mainOf(pkg) !== mainOf(owner)) : [];
    const isInBuild = root && ROOT_PURPOSES[root.purpose].hostsBuild;
    return [
      ...packagesIn(input).flatMap((pkg) => this.changedFor(pkg, use) ?? []),
      ...indirect.flatMap((pkg) => (isInBuild ? this.edited.get(pkg) : this.changedFor(pkg, use)) ?? []),
    ];
  }

  /** The node of a package, if the package has a change that this use of it can see. */
  private changedFor(pkg: Package, { isInstalled, isDescribed }: Use): Node | undefined {
    const change = this.changes.get(pkg);
    const isSeen =
      change?.isRebuilt || (isInstalled && change?.hasNewRelations) || (isDescribed && change?.hasNewDescription);
    return isSeen ? change?.node : undefined;
  }
}

function relationsReason({ distribution: before }: Package, { distribution, at }: Package): Reason {
  const suffix = distribution.releaseSuffix;
  return suffix?.value === before.releaseSuffix?.value
    ? { kind: 'metadata', message: 'its version, its relations or another setting of its package has changed', at }
    : { kind: 'metadata', message: 'the "releaseSuffix" has changed', at: suffix?.at ?? distribution.at ?? at };
}

/**
 * Explains a change in a package's own build. It prefers changed facts, such as a file or a variable, then a change in
 * the root's candidates or in a melange file's version, and names the first changed step as a last resort.
 */
function buildReasons(before: Node, now: Node): Reason[] {
  const differences = differencesOf(before.traits.facts(), now.traits.facts());
  return differences.length > 0
    ? differences
    : [changedCandidates(before, now) ?? changedVersion(before.pkg, now.pkg) ?? firstChangedStep(before, now)];
}

/** Reports a new version or epoch of a melange file. Both are part of its packages' files, through the SBOM in each. */
function changedVersion(before: Package, now: Package): Reason | undefined {
  const [then, today] = [before, now].map(fullVersionOf);
  if (!now.embeddedSbom || then === today) return undefined;
  const message = `its version was ${then} and is ${today}, which changes the SBOM among its files`;
  return { kind: 'metadata', message, at: now.recipe.version?.at ?? now.at };
}

/**
 * Reports the packages of the tree that have entered or left a package's build roots. An edit to another recipe can
 * cause either change.
 */
function changedCandidates(before: Node, now: Node): Reason | undefined {
  const proposed = ({ buildInputs }: Node): Set<string> =>
    new Set(buildInputs.flatMap(({ root }) => root?.candidates.map(({ name }) => name) ?? []));
  const [then, today] = [proposed(before), proposed(now)];
  const clauses = Object.entries({ now: [today, then], 'no longer': [then, today] } as const).flatMap(
    ([when, [names, others]]) => {
      const only = [...names].filter((name) => !others.has(name));
      return only.length > 0 ? `${when} takes ${only.sort().join(', ')}` : [];
    },
  );
  if (clauses.length === 0) return undefined;
  return { kind: 'dependency', message: `its root ${clauses.join(' and ')} from the tree`, at: now.pkg.at };
}

function firstChangedStep({ traits: before }: Node, { traits: { result }, pkg }: Node): Reason {
  const known = new Set(before.result ? inputsFirst(before.result.vertex).map(({ digest }) => digest) : []);
  const vertex =
    result && inputsFirst(result.vertex).find(({ digest, excerpts }) => !known.has(digest) && excerpts.length > 0);
  const [excerpt] = vertex?.excerpts ?? [];
  // The op that writes a step's spec is named `[PACKAGE STEP] settings`, and stands for that step. The platform is
  // dropped from the name, so that one edit is reported once for all platforms.
  const name =
    vertex?.metadata.description?.['llb.customname']
      ?.replace(/((?<=\]) settings)? \(\S+:\d+\)$/, '')
      .replace(`[${pkg.platforms.target.id} `, '[') ?? 'its result';
  return {
    kind: 'step',
    message: `${name} has changed`,
    at: excerpt ? Place.atLine(excerpt.file, excerpt.line) : pkg.at,
  };
}
