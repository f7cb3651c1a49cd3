// A root's packages are first chosen from the relations that recipes declare. This file completes that choice with the
// relations that scans find: it adds the packages of the tree that meet the scanned dependencies, and replaces older
// releases with the tree's packages.
import type { PackageEntry } from '../lib/resolver/entry';
import { mainOf, type Package, wholeFamilyOf } from '../recipes/expand/package';
import type { RootPackage, RootRequest } from '../recipes/plan/input';
import type { Plan } from '../recipes/plan/plan';
import { publishedFileOf } from '../recipes/plan/published';
import { type Choice, isUnmet, type RootWithCandidates, type Unmet } from './choice';
import type { Discoveries } from './discoveries';
import { RELATIONS } from './kinds';
import { lostLibraryIn } from './lost-libraries';
import { asDeclared, publishedProviderOf, withPublishedNeeds } from './candidates';
import { olderReleasesIn, olderReleaseWarnings } from './older-releases';

/**
 * The source of the scanned relations of the tree's packages. The frontend builds a package to scan it, which a command
 * cannot do.
 */
export interface Scanner {
  /** The index entry of a package, with its scanned relations. `older` is a release that the package is to replace. */
  entryOf(pkg: Package, request: RootRequest, older?: PackageEntry): Promise<PackageEntry>;
  /** The packages that are built before a package or with it, and that may have supplied its libraries. */
  neighboursOf(pkg: Package, request: RootRequest): readonly Package[];
  /** Looks for a package of the tree that provides a name such as `so:libz.so.1`. It may throw PlanOutgrown. */
  providerOf(need: string, request: RootRequest): Package | undefined;
}

export interface Completion {
  readonly plan: Plan;
  readonly scanner: Scanner;
  readonly discoveries: Discoveries;
  readonly choose: (root: RootWithCandidates) => Promise<Choice>;
}

/**
 * The last dependency in an unresolved chain whose name only a scan can find in a package, such as `so:libz.so.1`. An
 * unbuilt package of the tree may provide that name.
 */
export const scannedNeedOf = ({ chain }: Unmet, { kind }: RootRequest): string | undefined =>
  chain.findLast(RELATIONS[kind].isFoundByScan);

/**
 * The packages of the tree that a root needs and does not yet have as candidates, as far as that is known before any
 * package is scanned.
 */
export function plainlyLacking(plan: Plan, request: RootRequest, choice: Choice): Package[] {
  const wanted = isUnmet(choice)
    ? [plan.treeSupplyOf(request).supplierOf(choice.chain.at(-1) ?? '') ?? []].flat()
    : olderReleasesIn(plan, request, choice.packages).flatMap((one) => (one.isIrreplaceable ? [] : one.successor));
  return wanted.filter((pkg) => !request.candidates.includes(pkg) && !request.keptOut.includes(pkg));
}

/** The candidates of one root so far, with their scanned relations. */
class ScannedCandidates {
  readonly byPackage = new Map<Package, RootPackage>();

  constructor(
    private readonly request: RootRequest,
    private readonly scanner: Scanner,
  ) {}

  get root(): RootWithCandidates {
    const { request } = this;
    const published = asDeclared(request).candidates.filter((candidate) => 'location' in candidate);
    return {
      request,
      candidates: withPublishedNeeds([...new Set([...this.byPackage.values(), ...published])], request),
    };
  }

  /**
   * Scans and adds packages. For each unmet dependency, it also adds a provider from the packages that are built before
   * or with the dependent. It returns true if every dependency was already met, by a package of this set or by one in
   * `beside`.
   */
  async add(
    packages: readonly Package[],
    beside: readonly PackageEntry[],
    older?: Map<Package, PackageEntry>,
  ): Promise<boolean> {
    const added = new Map(await this.scan(packages, older));
    for (const [pkg, candidate] of added) this.byPackage.set(pkg, candidate);
    let isComplete = true;
    // Neighbours are added to the map during the loop, which then visits them too.
    for (const [pkg, candidate] of added) {
      for (const { isMetBy } of RELATIONS[this.request.kind].needsOf(candidate.entry, this.request)) {
        if (beside.some(isMetBy) || [...this.byPackage.values()].some(({ entry }) => isMetBy(entry))) continue;
        isComplete = false;
        const neighbours = 'pkg' in candidate ? await this.scan(this.scanner.neighboursOf(pkg, this.request)) : [];
        const supplier = neighbours.find(([, { entry }]) => isMetBy(entry));
        if (supplier) for (const candidates of [added, this.byPackage]) candidates.set(...supplier);
      }
    }
    return isComplete;
  }

  private scan(packages: readonly Package[], older?: Map<Package, PackageEntry>): Promise<[Package, RootPackage][]> {
    const { request, scanner } = this;
    const candidateOf = async (pkg: Package): Promise<RootPackage> =>
      publishedFileOf(pkg, request.published) ?? { pkg, entry: await scanner.entryOf(pkg, request, older?.get(pkg)) };
    return Promise.all(packages.map(async (pkg): Promise<[Package, RootPackage]> => [pkg, await candidateOf(pkg)]));
  }
}

/**
 * Returns the final choice of packages for a root, starting from `first`, the choice made from the declared relations.
 * It throws PlanOutgrown if the root needs a package that the plan lacks.
 */
export async function completeRoot(request: RootRequest, first: Choice, completion: Completion): Promise<Choice> {
  const { plan, scanner, discoveries, choose } = completion;
  const tree = plan.treeSupplyOf(request);
  const candidates = new ScannedCandidates(request, scanner);
  const isUntried = (pkg: Package): boolean => !candidates.byPackage.has(pkg) && !request.keptOut.includes(pkg);
  const isPublished = (pkg: Package): boolean => publishedFileOf(pkg, request.published) !== undefined;
  // If the plan has one unpublished package of a build, it can also pack that build's other packages.
  const isPlanned = (pkg: Package): boolean =>
    isPublished(pkg) ||
    request.candidates.some((candidate) => !isPublished(candidate) && mainOf(candidate) === mainOf(pkg));
  const repositoryEntriesOf = (choice: Choice): PackageEntry[] =>
    isUnmet(choice) ? [] : choice.packages.flatMap((item) => ('pkg' in item ? [] : item.entry));

  /**
   * The packages to try in place of an older release: first its successor, and then the other packages of the
   * successor's build, because a library may have moved to one of them.
   */
  const replacing = (successor: Package): Package[] =>
    candidates.byPackage.has(successor)
      ? wholeFamilyOf(successor).filter(({ name }) => tree.versionOf(name))
      : [successor];
  const meeting = (unmet: Unmet): Package[] => {
    const need = scannedNeedOf(unmet, request);
    const supplier = tree.supplierOf(unmet.chain.at(-1) ?? '');
    const named = supplier && !(unmet === first && request.candidates.includes(supplier)) ? [supplier] : [];
    const known = [...named, ...(need ? request.candidates : [])].filter(isUntried);
    if (known.length > 0 || !need) return known;
    const file = publishedProviderOf(need, request);
    return [(file && tree.packageNamed(file.entry.name)) ?? scanner.providerOf(need, request) ?? []].flat();
  };

  let choice = first;
  const chosenFromTree = isUnmet(first) ? [] : first.packages.flatMap((item) => ('pkg' in item ? item.pkg : []));
  if (!(await candidates.add(chosenFromTree, repositoryEntriesOf(first)))) choice = await choose(candidates.root);
  for (;;) {
    const releases = isUnmet(choice) ? [] : olderReleasesIn(plan, request, choice.packages);
    const replaceable = releases.filter(({ isIrreplaceable }) => !isIrreplaceable);
    const wanted = isUnmet(choice) ? meeting(choice) : replaceable.flatMap(({ successor }) => replacing(successor));
    const untried = [...new Set(wanted.filter(isUntried))];
    const unplanned = untried.filter((pkg) => !isPlanned(pkg));
    if (unplanned.length > 0) discoveries.planAgainWith(request, unplanned);
    if (untried.length === 0) {
      if (isUnmet(choice)) return choice;
      const warnings = olderReleaseWarnings(plan, request, releases, (pkg) => candidates.byPackage.get(pkg)?.entry);
      const scanned = choice.packages.map((item) => ('pkg' in item && candidates.byPackage.get(item.pkg)) || item);
      // NAME/image follows the dependencies of its packages, so it needs those that the scans have found.
      const packages = request.purpose === 'image' ? scanned : choice.packages;
      return lostLibraryIn(request, scanned) ?? { packages, warnings: [...choice.warnings, ...warnings] };
    }
    const older = new Map(releases.map(({ successor, entry }) => [successor, entry]));
    await candidates.add(untried, repositoryEntriesOf(choice), older);
    choice = await choose(candidates.root);
  }
}
