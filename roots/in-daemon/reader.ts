import { posix } from 'node:path';
import pLimit from 'p-limit';
import { runProgram } from '../../compiler/helper';
import { probeMeta } from '../../compiler/http-download';
import { downloadCause } from '../../daemon/daemon-error';
import { isPassingFault } from '../../daemon/retries';
import { Snapshot } from '../../daemon/snapshot';
import { showWarnings } from '../../daemon/warnings';
import { describe, type Diagnostic } from '../../lib/diagnostics/diagnostics';
import { http } from '../../llb/source';
import type { State } from '../../llb/state';
import { addressAt, addressesOfFile, remoteDownload, remoteMounter } from '../download';
import { ANSWER_FILE } from '../index-programs';
import { isAddress } from '../locations';
import {
  type AnswerOf,
  type Describe,
  FetchFailure,
  filesAskedBy,
  MOST_REQUESTS_AT_ONCE,
  type ProgramName,
  type RemoteFile,
  type RepositoryReader,
  type SpecOf,
} from '../reader';
import type { DaemonAccess } from './access';

/**
 * Above this number of files, whole folders are uploaded, because the client matches each of its files against every
 * requested path.
 */
const MOST_UPLOADED_BY_NAME = 500;

/**
 * Counts the downloads that were repeated to diagnose a failure. The count makes each such op differ from the earlier
 * ones.
 */
let probes = 0;

/** Runs each program as a step. BuildKit caches those, so a file that has not changed is not read again. */
export class StepReader implements RepositoryReader {
  private readonly warnings = new Set<string>();

  constructor(private readonly request: DaemonAccess) {}

  async run<Name extends ProgramName>(
    name: Name,
    title: string,
    specOf: Describe<SpecOf<Name>>,
  ): Promise<AnswerOf<Name>> {
    const { gateway, context, retries } = this.request;
    const files = filesAskedBy(specOf);
    const local = files.map(({ location }) => location).filter((location) => !isAddress(location));
    // Each file is fetched by itself first, so that a missing one neither cancels the others nor fails the step.
    const uploading = this.upload(
      'repository files',
      local,
      files.some(({ location, isLive }) => isLive && !isAddress(location)),
    );
    const check = async (file: RemoteFile): Promise<FetchFailure | undefined> =>
      (await uploading).missing.includes(file.location)
        ? new FetchFailure(file, 'there is no such file', true)
        : undefined;
    const failures = await Promise.all(
      files.map((file) => (isAddress(file.location) ? this.fetch(file) : check(file))),
    );
    const failure = failures.find(Boolean);
    if (failure) throw failure;
    const { out } = runProgram(this.request, {
      command: ['index', name],
      describe: (mount) =>
        specOf(
          remoteMounter(
            files,
            { indexFiles: context.withPaths, attempts: retries.attempts, mirrors: retries.mirrors },
            mount,
          ),
          (id) => mount.cache(id),
        ),
      meta: { name: title },
      specMeta: { name: '[internal] settings', group: '[internal] settings', isHidden: true },
    });
    return JSON.parse((await gateway.readFile(await gateway.solve(out), ANSWER_FILE)).toString()) as AnswerOf<Name>;
  }

  async findPresent(locations: readonly string[]): Promise<string[]> {
    const local = locations.filter((location) => !isAddress(location));
    const missing = new Set((await this.upload('repository listing', local)).missing);
    await pLimit(MOST_REQUESTS_AT_ONCE).map(locations.filter(isAddress), async (location) => {
      const failure = await this.fetch({ location, isLive: true });
      if (failure && !failure.isRefused) throw failure;
      if (failure) missing.add(location);
    });
    return locations.filter((location) => !missing.has(location));
  }

  async warn(warning: Diagnostic): Promise<void> {
    if (this.warnings.has(describe(warning))) return;
    this.warnings.add(describe(warning));
    await showWarnings(this.request, [warning]);
  }

  /**
   * Finds the cause of a failed download. If the download has a checksum, BuildKit reports even a 404 as a digest
   * mismatch, so the file is requested again without a checksum.
   */
  async diagnose(file: RemoteFile, error: Error, address = file.location): Promise<FetchFailure> {
    const failure = (cause: Error): FetchFailure =>
      FetchFailure.ofStatus(file, downloadCause(cause), Number(/status (\d+)$/.exec(cause.message)?.[1]));
    if (!file.sha256 || !error.message.includes('digest mismatch')) return failure(error);
    const source = { url: address, filename: 'probe', attempt: probes++ };
    const message = `its SHA-256 is not ${file.sha256}; it is cut short or has been changed`;
    return this.request.gateway
      .solve(http(source, probeMeta(source)), { evaluate: true })
      .then(() => new FetchFailure(file, message, false, true), failure);
  }

  /** Downloads a file, and retries after transient errors. Returns the last failure, or undefined on success. */
  private async fetch(file: RemoteFile): Promise<FetchFailure | undefined> {
    const { gateway, retries } = this.request;
    const { request } = remoteDownload(file, retries);
    const attempt = retries.attempts.get(file.location) ?? 0;
    const failure = await gateway.solve(request, { evaluate: true }).then(
      () => undefined,
      (error: Error) => this.diagnose(file, error, addressAt(file, retries, attempt)),
    );
    if (failure && attempt < addressesOfFile(file, retries).length - 1) {
      // Another reader of the same file may have moved on already.
      if ((retries.attempts.get(file.location) ?? 0) === attempt) retries.advance(file.location);
      return this.fetch(file);
    }
    return failure && (await this.triesAgain(failure, request.vertex.digest, file.location))
      ? this.fetch(file)
      : failure;
  }

  /**
   * Decides whether a failed download is retried. After a transient error, and while attempts remain, it pauses,
   * advances to the next attempt and returns true.
   */
  async triesAgain(failure: Error, failedOp: string, location: string): Promise<boolean> {
    return isPassingFault(failure) && this.request.retries.after(failedOp, location);
  }

  async list(folder: string): Promise<string[]> {
    const snapshot = new Snapshot(this.request.gateway, this.request.context.withPaths('repository folder', [folder]));
    return (await snapshot.listIfPresent(folder)).map(({ name }) => name);
  }

  /** Uploads files of the build context, and lists the paths that do not exist. */
  async upload(
    purpose: string,
    paths: readonly string[],
    resend = false,
  ): Promise<{ state: State; missing: string[] }> {
    if (paths.length === 0) return { state: null, missing: [] };
    const folders = [...new Set(paths.map((path) => posix.dirname(path)))];
    const state = this.request.context.withPaths(
      purpose,
      paths.length > MOST_UPLOADED_BY_NAME ? folders : paths,
      resend,
    );
    const snapshot = new Snapshot(this.request.gateway, state);
    const listings = folders.map(async (folder) =>
      (await snapshot.listIfPresent(folder)).map(({ name }) => posix.join(folder, name)),
    );
    const present = new Set((await Promise.all(listings)).flat());
    return { state, missing: paths.filter((path) => !present.has(posix.normalize(path))) };
  }
}
