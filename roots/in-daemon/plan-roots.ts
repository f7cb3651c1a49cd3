import type { CompileOptions } from '../../compiler/options';
import { type Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { State } from '../../llb/state';
import type { RootRequest } from '../../recipes/plan/input';
import { type Plan, rootRequestsOf } from '../../recipes/plan/plan';
import type { RootPackage } from '../../recipes/plan/input';
import type { RepositoryFile } from '../../recipes/plan/published';
import { isAddress, repositoryFilesOf } from '../apk/repositories';
import { type OfferedRoot, rootOptions } from '../apk/choose';
import { chooseRoots, ROOT_KINDS } from '../kinds';
import { asDeclared } from '../offers';
import { PackageRetries } from './package-retries';
import type { RootServices } from './services';

/** The packages of one plan's roots, as far as they are known. */
export class PlanRoots {
  private readonly resolved = new Map<RootRequest, readonly RootPackage[]>();
  /** The published APKs that stand in for stages, by their locations. */
  private readonly unpacked = new Map<string, RepositoryFile>();
  private readonly unmet = new Map<RootRequest, Diagnostics>();
  private readonly retries: PackageRetries;
  private uploaded: State = null;

  /** With `needsAllHashes`, as for an SBOM, files of the build context are hashed too. */
  constructor(
    private readonly plan: Plan,
    private readonly services: RootServices,
    private readonly needsAllHashes: boolean,
  ) {
    this.retries = new PackageRetries(services, (file) => this.pinAgain(file));
  }

  get options(): Pick<CompileOptions, 'rootOf' | 'repositoryFiles' | 'imageDigest' | 'pinned'> {
    return {
      ...rootOptions(this.plan, this.resolved, this.services.lock),
      repositoryFiles: () => this.uploaded,
      pinned: (file) => this.unpacked.get(file.location) ?? file,
    };
  }

  get hasDownloads(): boolean {
    return this.files().some(({ location }) => isAddress(location));
  }

  /** The packages of a root. Throws if the root cannot be made. */
  packagesOf(request: RootRequest): readonly RootPackage[] {
    this.unmet.get(request)?.throwErrors();
    return this.resolved.get(request) ?? [];
  }

  /**
   * Resolves every root, with the tree's packages as their recipes declare them. With `keepsGoing`, a root that cannot
   * be made is no error yet.
   */
  async resolveAll(files: readonly RepositoryFile[], keepsGoing: boolean): Promise<void> {
    const hashes = await this.services.pins.of(files);
    for (const file of files) this.unpacked.set(file.location, { ...file, sha256: hashes.get(file.location) });
    await this.resolve(rootRequestsOf(this.plan).map(asDeclared), keepsGoing);
  }

  async resolve(offered: readonly OfferedRoot[], keepsGoing = false): Promise<void> {
    if (offered.length + this.unpacked.size === 0) return;
    const { pins, repositories, lock, stores } = this.services;
    if (!lock && offered.some(({ request }) => !ROOT_KINDS[request.kind].hasHashesInIndex))
      pins.prefetch().catch(() => undefined);
    const roots = await chooseRoots(this.plan, offered, this.services, keepsGoing ? this.unmet : undefined);
    await stores.lookFor(repositoryFilesOf(roots.values()).flatMap(({ sha256 }) => (sha256 ? `sha256-${sha256}` : [])));
    await this.pin(roots);
    // Roots may be resolved at the same time, and the upload must have the files of them all.
    for (let files = this.files(), count = -1; count !== files.length; files = this.files()) {
      count = files.length;
      const uploaded = await repositories.upload(files);
      if (this.files().length === count) this.uploaded = uploaded;
    }
  }

  /** Whether the build can go on after this error. It throws if the download of a package has failed for good. */
  canRetry(error: unknown): Promise<boolean> {
    return this.retries.canRetry(error, this.files());
  }

  /** Takes the hash that has been learned anew for a file. */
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
