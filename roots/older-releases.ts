// A repository may hold an older release of a package of the tree, which may lack a security fix. A root takes such a
// release only if the tree's own package cannot take its place, and a warning then says so.
import type { PackageEntry } from '../lib/resolver/entry';
import type { Diagnostic } from '../lib/diagnostics/diagnostics';
import { mainOf, type Package } from '../recipes/expand/package';
import { FORMAT_RULES } from '../recipes/package-formats';
import type { RootPackage, RootRequest } from '../recipes/plan/input';
import type { Plan } from '../recipes/plan/plan';
import { isInOwnRepository } from '../recipes/plan/published';
import { ROOT_PURPOSES } from '../recipes/plan/root-purposes';
import type { Need } from './relations';
import { RELATIONS } from './kinds';

export interface OlderRelease {
  readonly entry: PackageEntry;
  readonly location: string;
  /** The package of the tree that succeeds the release. */
  readonly successor: Package;
  /** Whether no build of the successor could replace the release, as when a request names the old version. */
  readonly isIrreplaceable: boolean;
  /** The needs of the root's other packages that the release meets. A request of the recipe has no `dependent`. */
  readonly needs: readonly (Need & { readonly dependent?: string })[];
}

const isEssential = (entry: PackageEntry): boolean => entry.isEssential === true;

/** Finds the older releases among the packages of a root. */
export function olderReleasesIn(plan: Plan, request: RootRequest, packages: readonly RootPackage[]): OlderRelease[] {
  const [kind, tree] = [RELATIONS[request.kind], plan.treeSupplyOf(request)];
  const { compareVersions } = FORMAT_RULES[request.kind];
  const successors = new Map<PackageEntry, { successor: Package; location: string }>();
  for (const { entry, location } of packages.filter((item) => 'location' in item)) {
    // If the recipe no longer has a published subpackage, the successor is the main package of the build that made the
    // subpackage.
    const isDropped = !tree.versionOf(entry.name) && isInOwnRepository(plan.distribution, request.kind, location);
    const name = isDropped ? (entry.origin ?? '') : entry.name;
    const version = tree.versionOf(name);
    const successor = version && compareVersions(entry.version, version) < 0 && tree.packageNamed(name);
    if (successor) successors.set(entry, { successor, location });
  }
  if (successors.size === 0) return [];

  const needsOfOthers = [
    ...kind.needsOf({ depends: request.world.map(({ value }) => value) }, request),
    ...packages.flatMap(({ entry }) =>
      successors.has(entry) ? [] : kind.needsOf(entry, request).map((need) => ({ ...need, dependent: entry.name })),
    ),
  ];
  return Array.from(successors, ([entry, { successor, location }]) => {
    const needs = needsOfOthers.filter(({ isMetBy }) => isMetBy(entry));
    const isPinned = needs.some(({ name, text }) => name === successor.name && !tree.supplierOf(text));
    return { entry, location, successor, needs, isIrreplaceable: isPinned || isEssential(entry) };
  });
}

function reasonFor(
  { entry, needs }: OlderRelease,
  successor: PackageEntry | undefined,
  isPinned: (need: Need) => boolean,
): string {
  if (isEssential(entry)) return 'it is an essential package, which only a request by name replaces';
  const need = needs.find((one) => (successor ? !one.isMetBy(successor) : isPinned(one)));
  if (!need) return "the tree's package cannot be installed beside the others";
  return `only that release meets ${need.text}, which ${need.dependent ? `${need.dependent} needs` : 'is asked for'}`;
}

/** The warnings for the older releases that stay in a root. `entryOf` gives the entry of a package that was scanned. */
export function olderReleaseWarnings(
  plan: Plan,
  request: RootRequest,
  releases: readonly OlderRelease[],
  entryOf: (pkg: Package) => PackageEntry | undefined,
): Diagnostic[] {
  const { owner, keptOut, purpose, at } = request;
  const tree = plan.treeSupplyOf(request);
  return releases.flatMap((release): Diagnostic | [] => {
    const { entry, successor } = release;
    const message = `${owner.name}${ROOT_PURPOSES[purpose].suffix} has ${entry.name} ${entry.version} in its root, and the tree has ${successor.name} ${tree.versionOf(successor.name)}`;
    if (keptOut.includes(successor)) {
      // The plan has its own warning for a cycle that the recipes declare.
      if (plan.brokenCycles.some((cycle) => cycle.owner === owner && cycle.supplier === successor)) return [];
      const why = mainOf(successor) === mainOf(owner) ? 'is being built there' : `needs ${owner.name} in turn`;
      return { code: 'BrokenCycle', message: `to break a cycle, ${message}, which ${why}`, at };
    }
    // Every Debian root has the essential packages, and a warning for each build would hide the others.
    if (isEssential(entry) && ROOT_PURPOSES[purpose].hostsBuild) return [];
    const reason = reasonFor(release, entryOf(successor), ({ text }) => !tree.supplierOf(text));
    return { code: 'PassedOver', message: `${message}: ${reason}`, at };
  });
}
