import { createWriteStream, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { labelOf } from '../lib/apk/entry';
import { openPackage, verifyData } from '../lib/apk/package-reader';
import { describe as describeDiagnostic, type Diagnostic, Diagnostics } from '../lib/diagnostics/diagnostics';
import { addressAt } from '../roots/download';
import type { Platform } from '../recipes/format/platform';
import { answerFromFiles, type FileFault } from '../roots/apk/index-files';
import {
  type AnswerOf,
  FetchFailure,
  filesAskedBy,
  type ProgramName,
  type RemoteFile,
  type SpecOf,
} from '../roots/reader';
import { readLockFile } from '../roots/lock/file';
import { LockedPlatform } from '../roots/lock/locked';
import type { Answers, Query } from '../roots/apk/queries';
import type { RepositoryFile } from '../recipes/plan/published';
import {
  refuseLostIndex,
  filesOf,
  type IndexSet,
  isAddress,
  refuseFiles,
  type Repositories,
} from '../roots/apk/repositories';
import type { HttpClient, Refusal } from '../lib/net/http';
import type { Workspace } from './workspace';

/** Reads repositories from this machine. Nothing is downloaded until it is asked for. */
export class DirectRepositories implements Repositories {
  private folder?: string;
  private client?: Promise<HttpClient>;
  private readonly downloads = new Map<string, Promise<string>>();
  private readonly warnings = new Set<string>();

  /** `root` is the folder that stands for the build context. */
  constructor(private readonly root: string) {}

  async ask(set: IndexSet, queries: readonly Query[]): Promise<Answers> {
    const faults: FileFault[] = [];
    const pathsOf = (kind: FileFault['kind']): Promise<string[]> =>
      Promise.all(
        filesOf(set)[kind].map(({ value }, position) =>
          this.onDisk(value).catch(({ message }: Error) => (faults.push({ kind, position, message }), '')),
        ),
      );
    const [indexes, keys] = await Promise.all([pathsOf('index'), pathsOf('key')]);
    if (faults.length > 0) refuseFiles(set, faults);
    const files = {
      ...set,
      indexes: indexes.map((path, position) => ({ ...set.repositories[position], path })),
      keys: keys.map((path, position) => ({ path, name: basename(set.keyring[position]?.value ?? '') })),
    };
    const answer = answerFromFiles(files, queries);
    return 'faults' in answer ? refuseFiles(set, answer.faults) : answer;
  }

  async run<Name extends ProgramName>(
    name: Name,
    _title: string,
    describe: (pathOf: (file: RemoteFile) => string) => SpecOf<Name>,
  ): Promise<AnswerOf<Name>> {
    const fetch = async (file: RemoteFile): Promise<[string, string]> => {
      const path = await this.onDisk(file.location).catch(({ message, status }: Refusal) => {
        throw FetchFailure.ofStatus(file, message, status);
      });
      if (!existsSync(path)) throw new FetchFailure(file, 'there is no such file', true);
      return [file.location, path];
    };
    const paths = new Map(await Promise.all(filesAskedBy(describe).map(fetch)));
    const { runIndexProgram } = await import('../roots/index-programs');
    return runIndexProgram(
      name,
      describe(({ location }) => paths.get(location) ?? ''),
    ) as Promise<AnswerOf<Name>>;
  }

  warn(warning: Diagnostic): Promise<void> {
    const text = describeDiagnostic(warning);
    if (!this.warnings.has(text)) console.error(text);
    this.warnings.add(text);
    return Promise.resolve();
  }

  async exists(set: IndexSet): Promise<boolean> {
    const location = filesOf(set).index[0]?.value ?? '';
    const path = await this.onDisk(location).catch(({ message, status }: Refusal) =>
      status === 404 ? undefined : refuseFiles(set, [{ kind: 'index', position: 0, message }]),
    );
    if (!path || existsSync(path)) return path !== undefined;
    return refuseLostIndex(set, existsSync(dirname(path)) ? readdirSync(dirname(path)) : []);
  }

  async hash(files: readonly RepositoryFile[]): Promise<Map<string, string>> {
    const diagnostics = new Diagnostics();
    const hashes = new Map<string, string>();
    const hashOne = async ({ entry, location, at }: RepositoryFile): Promise<void> => {
      const subject = `${labelOf(entry)} from ${location}`;
      const address = isAddress(location) ? addressAt({ entry, location, at }, 0) : location;
      const path = await this.onDisk(address).catch(({ message }: Error) =>
        diagnostics.error('DownloadFailed', `cannot download ${subject}: ${message}`, at),
      );
      if (!path) return;
      try {
        hashes.set(location, verifyData(openPackage(path, entry)));
        console.error(`[${hashes.size}/${files.length}] verified ${labelOf(entry)}`);
      } catch (error) {
        diagnostics.error('BadPackage', `cannot use ${subject}: ${(error as Error).message}`, at);
      }
      if (isAddress(location)) rmSync(path);
      this.downloads.delete(address);
    };
    await Promise.all(files.map(hashOne));
    diagnostics.throwErrors();
    return hashes;
  }

  http(): Promise<HttpClient> {
    return (this.client ??= import('../lib/net/http').then(({ HttpClient }) => new HttpClient()));
  }

  async close(): Promise<void> {
    await (await this.client)?.close();
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
  }

  private onDisk(location: string): Promise<string> {
    if (!isAddress(location)) return Promise.resolve(join(this.root, location));
    const download = async (): Promise<string> => {
      const path = join(
        mkdtempSync(join((this.folder ??= mkdtempSync(join(tmpdir(), 'pkgsmith-'))), 'file-')),
        'download',
      );
      await (await this.http()).get(location, {}, ({ content }) => pipeline(content, createWriteStream(path)));
      return path;
    };
    return this.downloads.get(location) ?? (this.downloads.set(location, download()).get(location) as Promise<string>);
  }
}

export async function withRepositories<Result>(
  { files }: Workspace,
  work: (repositories: DirectRepositories) => Promise<Result>,
): Promise<Result> {
  const repositories = new DirectRepositories(files.root);
  try {
    return await work(repositories);
  } finally {
    await repositories.close();
  }
}

export function lockOf({ lockFile }: Workspace, target: Platform): LockedPlatform | undefined {
  return lockFile && new LockedPlatform(readLockFile(lockFile), lockFile.path, target);
}
