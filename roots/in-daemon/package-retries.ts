import { failedVertex } from '../../daemon/daemon-error';
import { isPassingFault } from '../../daemon/retries';
import { labelOf } from '../../lib/apk/entry';
import { refuse } from '../../lib/diagnostics/diagnostics';
import type { RepositoryFile } from '../../recipes/plan/published';
import { addressAt } from '../download';
import type { RootServices } from './services';

/** Decides whether a build goes on after the download of a package has failed. */
export class PackageRetries {
  /** Several graphs may share a download that has failed, and one answer serves them all. */
  private readonly verdicts = new Map<string, Promise<boolean>>();

  constructor(
    private readonly services: RootServices,
    private readonly pinAgain: (file: RepositoryFile) => Promise<void>,
  ) {}

  /** Whether the build can go on after this error. It throws if the download of a package has failed for good. */
  async canRetry(error: unknown, files: readonly RepositoryFile[]): Promise<boolean> {
    const { pins, repositories, lock, retries } = this.services;
    const file = repositories.failedDownload(error, files);
    if (!file) return false;
    if (file.format) return this.canRetryPinned(file, error as Error);
    if (await repositories.canRetry(error, file.location)) return true;
    if (!lock && file.sha256 && (await pins.relearn(file))) {
      await this.pinAgain(file);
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
}
