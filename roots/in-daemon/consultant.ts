import { posix } from 'node:path';
import { type Mounter, runProgram } from '../../compiler/helper';
import { httpDownload, type HttpDownload } from '../../compiler/http-download';
import type { CompileOptions } from '../../compiler/options';
import { downloadCause, failedVertex } from '../../daemon/daemon-error';
import { isPassingFault } from '../../daemon/retries';
import { Snapshot } from '../../daemon/snapshot';
import { http } from '../../llb/source';
import { SCRATCH } from '../../llb/state';
import { isAddress } from '../apk/repositories';
import { ANSWER_FILE } from '../apk/specs';
import {
  type AnswerOf,
  type Consultant,
  FetchFailure,
  filesAskedBy,
  type ProgramName,
  type RemoteFile,
  type SpecOf,
} from '../consult';
import type { DaemonAccess } from './access';

const DOWNLOADED = 'download';

export function remoteDownload({ location: url, sha256 }: RemoteFile, attempt: number | undefined): HttpDownload {
  return httpDownload({ url, filename: DOWNLOADED, sha256, attempt }, { name: `[internal] load ${url}` });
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
      ? `${mount.read(remoteDownload(file, attempts?.get(file.location)).output, !file.sha256)}/${DOWNLOADED}`
      : mount.part(uploaded, file.location);
}

/** Runs each program as a step. BuildKit caches those, so a file that has not changed is not read again. */
export class StepConsultant implements Consultant {
  private probes = 0;

  constructor(protected readonly request: DaemonAccess) {}

  async consult<Name extends ProgramName>(
    name: Name,
    title: string,
    describe: (pathOf: (file: RemoteFile) => string) => SpecOf<Name>,
  ): Promise<AnswerOf<Name>> {
    const { gateway, context, retries } = this.request;
    const files = filesAskedBy(describe);
    const local = files.map(({ location }) => location).filter((location) => !isAddress(location));
    const { out } = runProgram(this.request, {
      command: ['consult', name],
      describe: (mount) =>
        describe(remoteMounter(local, { indexFiles: context.withPaths, attempts: retries.attempts }, mount)),
      meta: { name: title },
      specMeta: { name: '[internal] settings', group: '[internal] settings', isHidden: true },
    });
    try {
      return JSON.parse((await gateway.readFile(await gateway.solve(out), ANSWER_FILE)).toString()) as AnswerOf<Name>;
    } catch (error) {
      const isFailed = (file: RemoteFile): boolean =>
        isAddress(file.location) &&
        retries.isAmong(
          failedVertex(error),
          file.location,
          (attempt) => remoteDownload(file, attempt).request.vertex.digest,
        );
      const file = files.find(isFailed);
      if (!file) throw (await this.firstMissing(local)) ?? error;
      const failure = await this.diagnose(file, error as Error);
      if (isPassingFault(failure) && (await retries.after(failedVertex(error) ?? '', file.location)))
        return this.consult(name, title, describe);
      throw failure;
    }
  }

  /** With a checksum, BuildKit calls even a 404 a mismatch. Asking again without one shows the real cause. */
  async diagnose(file: RemoteFile, error: Error): Promise<FetchFailure> {
    const failure = (cause: Error): FetchFailure =>
      new FetchFailure(file, downloadCause(cause), /status 404$/.test(cause.message));
    if (!file.sha256 || !error.message.includes('digest mismatch')) return failure(error);
    const probe = http(
      { url: file.location, filename: 'probe', attempt: this.probes++ },
      { name: `[internal] ask ${file.location} again` },
    );
    const changed = new FetchFailure(
      file,
      `its SHA-256 is not ${file.sha256}; it is cut short or has been changed`,
      false,
    );
    return this.request.gateway.solve(probe, { evaluate: true }).then(() => changed, failure);
  }

  private async firstMissing(paths: readonly string[]): Promise<FetchFailure | undefined> {
    for (const location of paths) {
      const snapshot = new Snapshot(this.request.gateway, this.request.context.withPaths('repository files', paths));
      const names = (await snapshot.listIfPresent(posix.dirname(location))).map(({ name }) => name);
      if (!names.includes(posix.basename(location)))
        return new FetchFailure({ location }, 'there is no such file', true);
    }
    return undefined;
  }
}
