import { labelOf } from '../../apk/entry';
import type { CompileOptions } from '../../compiler/options';
import { refuse } from '../../diagnostics/diagnostics';
import type { State } from '../../llb/state';
import type { RootRequest } from '../../recipes/plan/input';
import { type Plan, rootRequestsOf } from '../../recipes/plan/plan';
import { isAddress, type RepositoryFile, repositoryFilesOf, type RootPackage } from '../../roots/repositories';
import { asDeclared, type Asking, resolveRoots, rootOptions, type RootSource } from '../../roots/resolve';
import type { Pins } from './pins';
import { failedDownload, type StepRepositories } from './repositories';

export interface RootServices extends RootSource {
  readonly repositories: StepRepositories;
  readonly pins: Pins;
}

/** The packages of one plan's roots, as far as they are known. */
export class PlanRoots {
  private readonly resolved = new Map<RootRequest, readonly RootPackage[]>();
  private uploaded: State = null;

  /** With `needsAllHashes`, as for an SBOM, files of the build context are hashed too. */
  constructor(
    private readonly plan: Plan,
    private readonly services: RootServices,
    private readonly needsAllHashes: boolean,
  ) {}

  get options(): Pick<CompileOptions, 'rootOf' | 'repositoryFiles' | 'imageDigest'> {
    return { ...rootOptions(this.plan, this.resolved, this.services.lock), repositoryFiles: () => this.uploaded };
  }

  get hasDownloads(): boolean {
    return this.files().some(({ location }) => isAddress(location));
  }

  packagesOf(request: RootRequest): readonly RootPackage[] {
    return this.resolved.get(request) ?? [];
  }

  /** Resolves every root, with the tree's packages as their recipes declare them. */
  resolveAll(): Promise<void> {
    return this.resolve(rootRequestsOf(this.plan).map(asDeclared));
  }

  async resolve(askings: readonly Asking[]): Promise<void> {
    if (askings.length === 0) return;
    const { pins, repositories, lock } = this.services;
    if (!lock) pins.prefetch().catch(() => undefined);
    await this.pin(await resolveRoots(this.plan, askings, this.services));
    // Roots may be resolved at the same time, and the upload must have the files of them all.
    for (let files = this.files(), count = -1; count !== files.length; files = this.files()) {
      count = files.length;
      const uploaded = await repositories.upload(files);
      if (this.files().length === count) this.uploaded = uploaded;
    }
  }

  /** Whether the build can go on after this error. It throws if the download of an APK has failed for good. */
  async canRetry(error: unknown): Promise<boolean> {
    const file = failedDownload(error, this.files());
    if (!file) return false;
    const { pins, repositories, lock } = this.services;
    if (!lock && file.sha256 && (await pins.relearn(file))) {
      const unpinned = (item: RootPackage): RootPackage =>
        'location' in item && item.location === file.location ? { ...item, sha256: undefined } : item;
      await this.pin(new Map(Array.from(this.resolved, ([request, packages]) => [request, packages.map(unpinned)])));
      return true;
    }
    // With a checksum, BuildKit calls even a 404 a mismatch. Without one it tells, and so does the verification.
    const actual = (await repositories.hash([file])).get(file.location);
    const cause = `its SHA-256 is ${actual}, and ${lock ? 'the lock file has' : 'was'} ${file.sha256}`;
    if (actual === (file.sha256 ?? actual)) return false;
    return refuse('BadPackage', `cannot use ${labelOf(file.entry)} from ${file.location}: ${cause}`, file.at);
  }

  private files(): RepositoryFile[] {
    return repositoryFilesOf(this.resolved.values());
  }

  private async pin(roots: ReadonlyMap<RootRequest, readonly RootPackage[]>): Promise<void> {
    const hashes = await this.services.pins.of(repositoryFilesOf(roots.values()), this.needsAllHashes);
    const pinned = (item: RootPackage): RootPackage =>
      'location' in item && !item.sha256 ? { ...item, sha256: hashes.get(item.location) } : item;
    for (const [request, packages] of roots) this.resolved.set(request, packages.map(pinned));
  }
}
