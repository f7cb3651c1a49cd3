import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { labelOf } from '../../lib/apk/entry';
import { type Mounter, runProgram } from '../../compiler/helper';
import { mountApk } from '../apk/install';
import { Diagnostics, refuse } from '../../lib/diagnostics/diagnostics';
import { freshDownload, mountIndexes } from '../apk/indexes';
import type { State } from '../../llb/state';
import type { FileFault } from '../apk/index-files';
import type { Answers, Query } from '../apk/queries';
import type { RepositoryFile } from '../../recipes/plan/published';
import {
  refuseLostIndex,
  filesOf,
  type IndexSet,
  isAddress,
  refuseFiles,
  type Repositories,
} from '../apk/repositories';
import { PINS } from '../../lib/pins';
import { ANSWER_FILE, type HashAnswer, type RootSpecs } from '../apk/specs';
import { downloadCause, failedVertex } from '../../daemon/daemon-error';
import { Snapshot } from '../../daemon/snapshot';
import { packageDownload } from '../download';
import { isPassingFault } from '../../daemon/retries';
import { StepReader } from './reader';

/** The resolver runs in a step. Only a tree without repositories needs it here. */
const loadResolver = (): typeof import('../apk/queries') =>
  require('../apk/queries') as typeof import('../apk/queries');

/** Each mount makes a container slower to start, and the kernel allows only so many. */
const MOST_FILES_IN_A_STEP = 500;

export const pinKeyOf = ({ location, entry }: RepositoryFile): string => `${entry.checksum} ${encodeURI(location)}`;

/** Reads repositories in build steps. BuildKit caches those, so an index that has not changed is not parsed again. */
export class StepRepositories extends StepReader implements Repositories {
  async ask(set: IndexSet, queries: readonly Query[]): Promise<Answers> {
    if (set.repositories.length === 0) return loadResolver().answerQueries([], set.architecture, queries);
    const { context, retries } = this.request;
    const describe = (mount: Mounter): RootSpecs['ask'] => ({
      files: mountIndexes(set, { indexFiles: context.withPaths, attempts: retries.attempts }, mount),
      queries,
    });
    try {
      const answer = await this.runStep<'ask', Answers | { faults: FileFault[] }>('ask', 'choose packages', describe);
      return 'faults' in answer ? refuseFiles(set, answer.faults) : answer;
    } catch (error) {
      for (const kind of ['index', 'key'] as const) {
        for (const [position, { value: url }] of filesOf(set)[kind].entries()) {
          if (!retries.isAmong(failedVertex(error), url, (attempt) => freshDownload(url, attempt).vertex.digest))
            continue;
          if (await this.canRetry(error, url)) return this.ask(set, queries);
          refuseFiles(set, [{ kind, position, message: downloadCause(error as Error) }]);
        }
      }
      throw error;
    }
  }

  /** Pauses after a passing fault of a download, and returns whether to try again. */
  async canRetry(error: unknown, url: string): Promise<boolean> {
    return isPassingFault(error as Error) && this.request.retries.after(failedVertex(error) ?? url, url);
  }

  /** The file whose download this error is about. */
  failedDownload(error: unknown, files: readonly RepositoryFile[]): RepositoryFile | undefined {
    const digestAt = (file: RepositoryFile) => (attempt: number) =>
      packageDownload(file, attempt).request.vertex.digest;
    return files.find(
      (file) =>
        isAddress(file.location) && this.request.retries.isAmong(failedVertex(error), file.location, digestAt(file)),
    );
  }

  async exists(set: IndexSet): Promise<boolean> {
    const { gateway, context, retries } = this.request;
    const location = filesOf(set).index[0]?.value ?? '';
    if (isAddress(location)) {
      return gateway.solve(freshDownload(location, retries.attempts.get(location), true), { evaluate: true }).then(
        () => true,
        async (error: Error) => {
          if (/status 404$/.test(error.message)) return false;
          if (await this.canRetry(error, location)) return this.exists(set);
          return refuseFiles(set, [{ kind: 'index', position: 0, message: downloadCause(error) }]);
        },
      );
    }
    const folder = posix.dirname(location);
    const namesWith = async (path: string): Promise<string[]> =>
      (await new Snapshot(gateway, context.withPaths('published index', [path])).listIfPresent(folder)).map(
        ({ name }) => name,
      );
    return (
      (await namesWith(location)).includes(posix.basename(location)) || refuseLostIndex(set, await namesWith(folder))
    );
  }

  async hash(files: readonly RepositoryFile[]): Promise<Map<string, string>> {
    const uploaded = await this.upload(files);
    const hashes = new Map<string, string>();
    const diagnostics = new Diagnostics();
    for (let start = 0; start < files.length; start += MOST_FILES_IN_A_STEP) {
      const batch = files.slice(start, start + MOST_FILES_IN_A_STEP).map((file) => ({ ...file, sha256: undefined }));
      const answer = await this.hashBatch(batch, uploaded);
      for (const [index, { entry, location, at }] of batch.entries()) {
        const result = answer[index] as HashAnswer[number];
        if ('sha256' in result) hashes.set(location, result.sha256);
        else diagnostics.error('BadPackage', `cannot use ${labelOf(entry)} from ${location}: ${result.fault}`, at);
      }
    }
    diagnostics.throwErrors();
    return hashes;
  }

  /** Uploads the files that lie in the build context, and checks that they are there. */
  async upload(files: readonly RepositoryFile[]): Promise<State> {
    const local = files.filter(({ location }) => !isAddress(location));
    if (local.length === 0) return null;
    const folders = [...new Set(local.map(({ location }) => posix.dirname(location)))];
    const paths = local.length > MOST_FILES_IN_A_STEP ? folders : local.map(({ location }) => location).sort();
    const snapshot = new Snapshot(this.request.gateway, this.request.context.withPaths('APKs', paths));
    const listings = folders.map(async (folder) =>
      (await snapshot.listIfPresent(folder)).map(({ name }) => `${folder}/${name}`),
    );
    const present = new Set((await Promise.all(listings)).flat());
    const missing = local.find(({ location }) => !present.has(location));
    if (missing)
      refuse(
        'DownloadFailed',
        `cannot use ${labelOf(missing.entry)}: there is no file ${missing.location}`,
        missing.at,
      );
    return snapshot.state;
  }

  private async hashBatch(files: readonly RepositoryFile[], uploaded: State): Promise<HashAnswer> {
    const { attempts } = this.request.retries;
    try {
      return await this.runStep<'hash', HashAnswer>('hash', `verify ${files.length} packages`, (mount) => ({
        files: files.map((file) => ({
          ...mountApk(file, { repositoryFiles: () => uploaded, attempts }, mount),
          pinKey: isAddress(file.location) ? pinKeyOf(file) : undefined,
        })),
        pinsFolder: mount.cache(PINS.cacheId),
        nonce: randomUUID(),
      }));
    } catch (error) {
      const file = this.failedDownload(error, files);
      if (!file) throw error;
      if (await this.canRetry(error, file.location)) return this.hashBatch(files, uploaded);
      const message = `cannot download ${labelOf(file.entry)} from ${file.location}: ${downloadCause(error as Error)}`;
      return refuse('DownloadFailed', message, file.at);
    }
  }

  private async runStep<Name extends keyof RootSpecs, Result>(
    step: Name,
    title: string,
    describe: (mount: Mounter) => RootSpecs[Name],
  ): Promise<Result> {
    const { gateway } = this.request;
    const specMeta = { name: '[apk] settings', group: '[apk] settings' };
    const { out } = runProgram(this.request, {
      command: ['root', step],
      describe,
      meta: { name: `[apk] ${title}` },
      specMeta,
    });
    return JSON.parse((await gateway.readFile(await gateway.solve(out), ANSWER_FILE)).toString()) as Result;
  }
}
