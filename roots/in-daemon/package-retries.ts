import { failedVertex } from '../../daemon/daemon-error';
import { refuse } from '../../lib/diagnostics/diagnostics';
import { addressesOf } from '../../lib/net/mirrors';
import type { RepositoryFile } from '../../recipes/plan/published';
import { addressAt, asRemote, packageDownload } from '../download';
import { isAddress } from '../locations';
import type { RootServices } from './services';

/** Decides whether a build goes on after the download of a package has failed. */
export class PackageRetries {
  /**
   * The retry decision for each failed op. Several graphs may share one failed download, and they all get the same
   * decision.
   */
  private readonly verdicts = new Map<string, Promise<true>>();

  constructor(
    private readonly services: RootServices,
    private readonly pinAgain: (file: RepositoryFile) => Promise<void>,
  ) {}

  /** Whether the build can go on after this error. It throws if the download of a package has failed for good. */
  async canRetry(error: unknown, files: readonly RepositoryFile[]): Promise<boolean> {
    const failedOp = failedVertex(error) ?? '';
    const hasFailed = (file: RepositoryFile): boolean =>
      this.services.retries.isAmong(
        failedOp,
        file.location,
        (attempt) => packageDownload(file, this.services.retries, attempt).request.vertex.digest,
      );
    const file = files.find((one) => isAddress(one.location) && hasFailed(one));
    if (!file) return false;
    const verdict = this.verdicts.get(failedOp) ?? this.findAnotherWay(file, error as Error, failedOp);
    this.verdicts.set(failedOp, verdict);
    return verdict;
  }

  /**
   * Prepares the next attempt at a failed download, or throws if none is left. A file is tried at each mirror, again
   * after a transient error, and again if its remembered hash is out of date.
   */
  private async findAnotherWay(file: RepositoryFile, error: Error, failedOp: string): Promise<true> {
    const { repositories, retries, lock, pins } = this.services;
    const { location, entry } = file;
    const addresses = addressesOf(location, retries.mirrors);
    const attempt = retries.attempts.get(location) ?? 0;
    if (attempt < addresses.length - 1) return (retries.advance(location), true);
    const failure = await repositories.diagnose(
      { location: addressAt(asRemote(file), retries), sha256: file.sha256 },
      error,
    );
    if (await repositories.triesAgain(failure, failedOp, location)) return true;
    const isChanged = failure.message.includes('SHA-256');
    if (isChanged && !lock && (await pins.relearn(file))) return (await this.pinAgain(file), true);
    const advice = `; repositories drop old files, so name a server that keeps them under "mirrors", or build from a source store${lock?.advice.replace(';', ', or') ?? ''}`;
    const origin = isChanged && lock ? `, or the hash in ${lock.path} is wrong` : '';
    const cause = failure.isMissing ? `it is gone${advice}` : failure.message + origin;
    const message = `cannot download ${entry.name} ${entry.version} from ${addresses.join(' or ')}: ${cause}`;
    return refuse(isChanged ? 'BadPackage' : 'DownloadFailed', message, file.at);
  }
}
