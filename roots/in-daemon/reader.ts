import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { type Mounter, runProgram } from '../../compiler/helper';
import { httpDownload, type HttpDownload, probeMeta } from '../../compiler/http-download';
import type { CompileOptions } from '../../compiler/options';
import { downloadCause } from '../../daemon/daemon-error';
import { isPassingFault } from '../../daemon/retries';
import { Snapshot } from '../../daemon/snapshot';
import { showWarnings } from '../../daemon/warnings';
import { describe, type Diagnostic } from '../../lib/diagnostics/diagnostics';
import { http } from '../../llb/source';
import { SCRATCH } from '../../llb/state';
import { isAddress } from '../apk/repositories';
import { ANSWER_FILE } from '../apk/specs';
import {
  type AnswerOf,
  type RepositoryReader,
  FetchFailure,
  filesAskedBy,
  type ProgramName,
  type RemoteFile,
  type SpecOf,
} from '../reader';
import type { DaemonAccess } from './access';

/**
 * BuildKit joins downloads with the same name and checksum, failures included. So a file that is missing at one address
 * must have another name at the next.
 */
const downloadedName = ({ location, sha256 }: RemoteFile): string =>
  sha256 ? `download-${createHash('sha256').update(location).digest('hex').slice(0, 16)}` : 'download';

function remoteDownload(file: RemoteFile, attempt: number | undefined): HttpDownload {
  const source = { url: file.location, filename: downloadedName(file), sha256: file.sha256, attempt };
  return httpDownload(source, probeMeta(source));
}

/** Gives the function that mounts a file of a repository. `local` are the paths of all such files in the build context. */
export function remoteMounter(
  local: readonly string[],
  { indexFiles, attempts }: Pick<CompileOptions, 'indexFiles' | 'attempts'>,
  mount: Mounter,
): (file: RemoteFile) => string {
  const uploaded = local.length > 0 ? indexFiles('repository files', local) : SCRATCH;
  return (file) =>
    isAddress(file.location)
      ? `${mount.read(remoteDownload(file, attempts?.get(file.location)).output, !file.sha256)}/${downloadedName(file)}`
      : mount.part(uploaded, file.location);
}

/** The number of files that were asked for again. Each such op must differ from the earlier ones. */
let probes = 0;

/** Runs each program as a step. BuildKit caches those, so a file that has not changed is not read again. */
export class StepReader implements RepositoryReader {
  private readonly warnings = new Set<string>();

  constructor(protected readonly request: DaemonAccess) {}

  async run<Name extends ProgramName>(
    name: Name,
    title: string,
    specOf: (pathOf: (file: RemoteFile) => string) => SpecOf<Name>,
  ): Promise<AnswerOf<Name>> {
    const { gateway, context, retries } = this.request;
    const files = filesAskedBy(specOf);
    const local = files.map(({ location }) => location).filter((location) => !isAddress(location));
    // Each file is fetched by itself first, so that a missing one neither cancels the others nor fails the step.
    const failures = await Promise.all([
      ...files.filter(({ location }) => isAddress(location)).map((file) => this.fetch(file)),
      this.firstMissing(local),
    ]);
    const failure = failures.find(Boolean);
    if (failure) throw failure;
    const { out } = runProgram(this.request, {
      command: ['index', name],
      describe: (mount) =>
        specOf(remoteMounter(local, { indexFiles: context.withPaths, attempts: retries.attempts }, mount)),
      meta: { name: title },
      specMeta: { name: '[internal] settings', group: '[internal] settings', isHidden: true },
    });
    return JSON.parse((await gateway.readFile(await gateway.solve(out), ANSWER_FILE)).toString()) as AnswerOf<Name>;
  }

  async warn(warning: Diagnostic): Promise<void> {
    if (this.warnings.has(describe(warning))) return;
    this.warnings.add(describe(warning));
    await showWarnings(this.request, [warning]);
  }

  /** With a checksum, BuildKit calls even a 404 a mismatch. Asking again without one shows the real cause. */
  async diagnose(file: RemoteFile, error: Error): Promise<FetchFailure> {
    const failure = (cause: Error): FetchFailure =>
      FetchFailure.ofStatus(file, downloadCause(cause), Number(/status (\d+)$/.exec(cause.message)?.[1]));
    if (!file.sha256 || !error.message.includes('digest mismatch')) return failure(error);
    const source = { url: file.location, filename: 'probe', attempt: probes++ };
    const message = `its SHA-256 is not ${file.sha256}; it is cut short or has been changed`;
    return this.request.gateway
      .solve(http(source, probeMeta(source)), { evaluate: true })
      .then(() => new FetchFailure(file, message, false, true), failure);
  }

  /** Downloads a file, and tries again after a passing fault. It gives the failure, if one is left. */
  private async fetch(file: RemoteFile): Promise<FetchFailure | undefined> {
    const { gateway, retries } = this.request;
    const { request } = remoteDownload(file, retries.attempts.get(file.location));
    const failure = await gateway.solve(request, { evaluate: true }).then(
      () => undefined,
      (error: Error) => this.diagnose(file, error),
    );
    const triesAgain =
      failure && isPassingFault(failure) && (await retries.after(request.vertex.digest, file.location));
    return triesAgain ? this.fetch(file) : failure;
  }

  private async firstMissing(paths: readonly string[]): Promise<FetchFailure | undefined> {
    if (paths.length === 0) return undefined;
    const snapshot = new Snapshot(this.request.gateway, this.request.context.withPaths('repository files', paths));
    for (const location of paths) {
      const names = (await snapshot.listIfPresent(posix.dirname(location))).map(({ name }) => name);
      if (!names.includes(posix.basename(location)))
        return new FetchFailure({ location }, 'there is no such file', true);
    }
    return undefined;
  }
}
