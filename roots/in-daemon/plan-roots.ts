import { labelOf } from '../../lib/apk/entry';
import type { CompileOptions } from '../../compiler/options';
import { type Diagnostics, refuse } from '../../lib/diagnostics/diagnostics';
import type { State } from '../../llb/state';
import type { RootRequest } from '../../recipes/plan/input';
import { type Plan, rootRequestsOf } from '../../recipes/plan/plan';
import type { RootPackage } from '../../recipes/plan/input';
import type { RepositoryFile } from '../../recipes/plan/published';
import { isAddress, repositoryFilesOf } from '../apk/repositories';
import { type OfferedRoot, rootOptions, type RootSource } from '../apk/choose';
import { addressAt } from '../download';
import { chooseRoots, ROOT_KINDS } from '../kinds';
import { asDeclared } from '../offers';
import type { Pins } from './pins';
import type { StepRepositories } from './repositories';
import { failedVertex } from '../../daemon/daemon-error';
import { isPassingFault, type Retries } from '../../daemon/retries';

export interface RootServices extends RootSource {
  readonly repositories: StepRepositories;
  readonly pins: Pins;
  readonly retries: Retries;
  /** Finds out which of these files the client has brought in a source store. */
  readonly stores: { lookFor(names: readonly string[]): Promise<void> };
}

/** The packages of one plan's roots, as far as they are known. */
export class PlanRoots {
  private readonly resolved = new Map<RootRequest, readonly RootPackage[]>();
  /** The published APKs that stand in for stages, by their locations. */
  private readonly unpacked = new Map<string, RepositoryFile>();
  private readonly unmet = new Map<RootRequest, Diagnostics>();
  /** Several graphs may share a download that has failed, and one answer serves them all. */
  private readonly verdicts = new Map<string, Promise<boolean>>();
  private uploaded: State = null;

  /** With `needsAllHashes`, as for an SBOM, files of the build context are hashed too. */
  constructor(
    private readonly plan: Plan,
    private readonly services: RootServices,
    private readonly needsAllHashes: boolean,
  ) {}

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

  /** Whether the build can go on after this error. It throws if the download of an APK has failed for good. */
  async canRetry(error: unknown): Promise<boolean> {
    const { pins, repositories, lock, retries } = this.services;
    const file = repositories.failedDownload(error, this.files());
    if (!file) return false;
    if (file.format) return this.canRetryPinned(file, error as Error);
    if (await repositories.canRetry(error, file.location)) return true;
    if (!lock && file.sha256 && (await pins.relearn(file))) {
      const unpinned = (item: RootPackage): RootPackage =>
        'location' in item && item.location === file.location ? { ...item, sha256: undefined } : item;
      if (this.unpacked.has(file.location)) this.unpacked.set(file.location, { ...file, sha256: undefined });
      await this.pin(new Map(Array.from(this.resolved, ([request, packages]) => [request, packages.map(unpinned)])));
      return true;
    }
    // With a checksum, BuildKit calls even a 404 a mismatch. Downloading again without one shows the real cause.
    const actual = (await repositories.hash([file])).get(file.location);
    const cause = `its SHA-256 is ${actual}, and ${lock ? 'the lock file has' : 'was'} ${file.sha256}`;
    if (actual === (file.sha256 ?? actual)) return retries.after(failedVertex(error) ?? '', file.location);
    return refuse('BadPackage', `cannot use ${labelOf(file.entry)} from ${file.location}: ${cause}`, file.at);
  }

  /** A file whose hash the index gives is tried at each mirror, and again after a passing fault. */
  private canRetryPinned(file: RepositoryFile, error: Error): Promise<boolean> {
    const { repositories, retries, lock } = this.services;
    const { location, mirrors = [], entry } = file;
    const decide = async (): Promise<boolean> => {
      const attempt = retries.attempts.get(location) ?? 0;
      if (attempt < mirrors.length) return (retries.advance(location), true);
      const failure = await repositories.diagnose({ ...file, location: addressAt(file, attempt) }, error);
      if (isPassingFault(failure) && (await retries.after(failedVertex(error) ?? '', location))) return true;
      const advice = `; repositories drop old files, so name a server that keeps them under "mirrors", or build from a source store${lock?.advice.replace(';', ', or') ?? ''}`;
      const message = `cannot download ${entry.name} ${entry.version} from ${[location, ...mirrors].join(' or ')}: ${failure.isMissing ? `it is gone${advice}` : failure.message}`;
      return refuse(failure.message.includes('SHA-256') ? 'BadPackage' : 'DownloadFailed', message, file.at);
    };
    const key = failedVertex(error) ?? location;
    return this.verdicts.get(key) ?? (this.verdicts.set(key, decide()).get(key) as Promise<boolean>);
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
