import type { CompileOptions } from '../../compiler/options';
import { refuse } from '../../lib/diagnostics/diagnostics';
import type { State } from '../../llb/state';
import type { RootRequest } from '../../recipes/plan/input';
import { type Plan, rootRequestsOf } from '../../recipes/plan/plan';
import type { RootPackage } from '../../recipes/plan/input';
import type { RepositoryFile } from '../../recipes/plan/published';
import { isAddress, repositoryFilesOf } from '../locations';
import { chooseRoots, kindOf } from '../kinds';
import { type Choice, type Chosen, chosenOf, isUnmet, refuseUnmet, type RootWithCandidates } from '../choice';
import { plainlyLacking } from '../complete';
import { PlanOutgrown } from '../discoveries';
import { NO_SCANS } from '../lock/scans';
import { asDeclared } from '../candidates';
import { olderReleasesIn } from '../older-releases';
import { chooseWithoutBuilding, needsBuilds } from '../without-building';
import { PackageRetries } from './package-retries';
import type { RootServices } from './services';

/** Holds the packages that have been chosen so far for the roots of one plan. */
export class PlanRoots {
  private readonly resolved = new Map<RootRequest, readonly RootPackage[]>();
  /** The published package files that are unpacked instead of building their stages, by location. */
  private readonly unpacked = new Map<string, RepositoryFile>();
  private firstChoices: ReadonlyMap<RootRequest, Choice> = new Map();
  private readonly settled = new Set<RootRequest>();
  private readonly retries: PackageRetries;
  private uploaded: State = null;

  /** With `needsAllHashes`, as for an SBOM, files of the build context are hashed too. */
  constructor(
    private readonly plan: Plan & { readonly product: { readonly renewsLock?: boolean } },
    private readonly services: RootServices,
    private readonly needsAllHashes: boolean,
  ) {
    this.retries = new PackageRetries(services, (file) => this.pinAgain(file));
  }

  get options(): Pick<CompileOptions, 'packagesOf' | 'isLocked' | 'repositoryFiles' | 'imageDigest' | 'pinned'> {
    return {
      packagesOf: (request) => this.packagesOf(request),
      ...this.services.lock?.compileOptions,
      repositoryFiles: () => this.uploaded,
      pinned: (file) => this.unpacked.get(file.location) ?? file,
    };
  }

  get hasDownloads(): boolean {
    return this.files().some(({ location }) => isAddress(location));
  }

  /** The packages that were first chosen for a root, from only the relations that recipes declare. */
  firstChoiceOf(request: RootRequest): Choice {
    return this.firstChoices.get(request) as Choice;
  }

  packagesOf(request: RootRequest): readonly RootPackage[] {
    return this.resolved.get(request) ?? [];
  }

  /**
   * Makes the first choice of packages for every root. Unless `defersFaults` is set, it throws if a root cannot be
   * resolved and building the tree's packages could not change that.
   */
  async chooseAll(files: readonly RepositoryFile[], defersFaults: boolean): Promise<void> {
    const { plan, services } = this;
    const { pins, lock, discoveries } = services;
    const requests = rootRequestsOf(plan);
    const hashes = await pins.of(files);
    for (const file of files) this.unpacked.set(file.location, { ...file, sha256: hashes.get(file.location) });
    if (!lock && requests.some((request) => kindOf(request).locking?.learnHashes))
      pins.prefetch().catch(() => undefined);
    this.firstChoices = await chooseRoots(requests.map(asDeclared), services);

    const all = [...this.firstChoices];
    const lacking = all.map(([request, choice]) => [request, plainlyLacking(plan, request, choice)] as const);
    for (const [request, packages] of lacking) discoveries.add(request, packages);
    if (lacking.some(([, packages]) => packages.length > 0)) throw new PlanOutgrown();
    if (!defersFaults)
      this.refuseUnmet(all.filter(([request, choice]) => !needsBuilds(plan, request, choice, services)));
    // Most roots do not change after this first resolution, so their files are verified now, in one batch that takes
    // few steps. The target all/lock skips this, because it needs only the roots of the packages that it builds.
    await this.fetch(
      (plan.product.renewsLock ? [] : all).flatMap(([request, choice]) =>
        isUnmet(choice) || olderReleasesIn(plan, request, choice.packages).length > 0
          ? []
          : [[request, choice] as const],
      ),
    );
  }

  async choose(root: RootWithCandidates): Promise<Choice> {
    return (await chooseRoots([root], this.services)).get(root.request) as Choice;
  }

  /** Records the final choices for some roots, and fetches their files. It throws if a root cannot be resolved. */
  async settle(choices: ReadonlyMap<RootRequest, Choice>): Promise<void> {
    this.refuseUnmet([...choices]);
    const all = Array.from(choices, ([request, choice]) => [request, chosenOf(choice)] as const);
    const changed = all.filter(
      ([request, { packages }]) =>
        !this.resolved.has(request) || packages !== (this.firstChoiceOf(request) as Chosen).packages,
    );
    if (changed.length > 0) await this.fetch(changed);
    for (const [request] of all) this.settled.add(request);
    await this.services.warn(all.flatMap(([, { warnings }]) => warnings));
  }

  /** Makes the final choices for the roots that no build has needed, such as the roots that an SBOM only describes. */
  async settleTheRest(): Promise<void> {
    const { plan, services, firstChoices } = this;
    const rest = rootRequestsOf(plan).filter((request) => !this.settled.has(request));
    if (rest.length === 0) return;
    const scans = services.lock?.scans ?? NO_SCANS;
    await this.settle(await chooseWithoutBuilding(plan, rest, services, services.discoveries, scans, firstChoices));
  }

  /**
   * Throws an error for each root that cannot be resolved. If the lock may lack a dependency that a scan found, the
   * error advises the target all/lock, because `pkgsmith lock` builds nothing and cannot find that dependency.
   */
  private refuseUnmet(choices: readonly (readonly [RootRequest, Choice])[]): void {
    const advice = `; renew it with the target all/lock, for ${this.plan.platforms.target.id}, which builds the tree's packages to learn their needs`;
    const needsScan = ({ candidates }: RootRequest, choice: Choice): boolean =>
      isUnmet(choice) && choice.advice === this.services.lock?.advice && candidates.length > 0;
    refuseUnmet(choices.map(([request, choice]) => (needsScan(request, choice) ? { ...choice, advice } : choice)));
  }

  /** Learns the hashes of the chosen files, and uploads those that lie in the build context. */
  private async fetch(choices: readonly (readonly [RootRequest, Chosen])[]): Promise<void> {
    if (choices.length + this.unpacked.size === 0) return;
    const { repositories, stores } = this.services;
    const roots = new Map(choices.map(([request, { packages }]) => [request, packages]));
    await stores.lookFor(repositoryFilesOf(roots.values()).flatMap(({ sha256 }) => (sha256 ? `sha256-${sha256}` : [])));
    await this.pin(roots);
    // Roots may be resolved at the same time, and the upload must have the files of them all.
    for (let files = this.files(), count = -1; count !== files.length; files = this.files()) {
      count = files.length;
      const local = files.filter(({ location }) => !isAddress(location));
      const { state, missing } = await repositories.upload('APKs', local.map(({ location }) => location).sort());
      for (const { entry, location, at } of local.filter((file) => missing.includes(file.location)))
        refuse('DownloadFailed', `cannot use ${entry.name}-${entry.version}: there is no file ${location}`, at);
      if (this.files().length === count) this.uploaded = state;
    }
  }

  /** Whether the build can go on after this error. It throws if the download of a package has failed for good. */
  canRetry(error: unknown): Promise<boolean> {
    return this.retries.canRetry(error, this.files());
  }

  /** Replaces a file's outdated hash with its recomputed hash in every root. */
  private async pinAgain(file: RepositoryFile): Promise<void> {
    const unpinned = (item: RootPackage): RootPackage =>
      'location' in item && item.location === file.location ? { ...item, sha256: undefined } : item;
    if (this.unpacked.has(file.location)) this.unpacked.set(file.location, { ...file, sha256: undefined });
    await this.pin(new Map(Array.from(this.resolved, ([request, packages]) => [request, packages.map(unpinned)])));
  }

  private files(): RepositoryFile[] {
    return repositoryFilesOf([[...this.unpacked.values()], ...this.resolved.values()]);
  }

  private async pin(roots: ReadonlyMap<RootRequest, readonly RootPackage[]>): Promise<void> {
    const hashes = await this.services.pins.of(repositoryFilesOf(roots.values()), this.needsAllHashes);
    const pinned = (item: RootPackage): RootPackage =>
      'location' in item && !item.sha256 ? { ...item, sha256: hashes.get(item.location) } : item;
    for (const [request, packages] of roots) this.resolved.set(request, packages.map(pinned));
  }
}
