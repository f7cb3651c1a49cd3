import { createWriteStream, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { describe as describeDiagnostic, type Diagnostic } from '../lib/diagnostics/diagnostics';
import { atFirstThatWorks } from '../lib/net/fallback';
import type { HttpClient, Refusal } from '../lib/net/http';
import type { Mirrors } from '../lib/net/mirrors';
import type { Platform } from '../recipes/format/platform';
import { settled } from '../recipes/load/file-tree';
import { addressesOfFile } from '../roots/download';
import { runIndexProgram } from '../roots/index-programs';
import { isAddress } from '../roots/locations';
import { readLockFile } from '../roots/lock/file';
import { LockedPlatform } from '../roots/lock/locked';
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
} from '../roots/reader';
import type { Workspace } from './workspace';

/**
 * Reads package repositories directly from the command's own process, without a daemon. Files are downloaded on demand.
 */
export class DirectReader implements RepositoryReader {
  private folder?: string;
  private client?: Promise<HttpClient>;
  private readonly downloads = new Map<string, Promise<string>>();
  private readonly warnings = new Set<string>();

  /** `root` is the folder that stands for the build context. */
  constructor(
    private readonly root: string,
    private readonly mirrors?: Mirrors,
  ) {}

  async run<Name extends ProgramName>(
    name: Name,
    _title: string,
    describe: Describe<SpecOf<Name>>,
  ): Promise<AnswerOf<Name>> {
    const fetch = async (file: RemoteFile): Promise<[string, string]> => {
      const path = await this.onDisk(file).catch(({ message, status }: Refusal) => {
        throw FetchFailure.ofStatus(file, message, status);
      });
      if (!existsSync(path)) throw new FetchFailure(file, 'there is no such file', true);
      return [file.location, path];
    };
    const files = filesAskedBy(describe);
    const paths = new Map((await Promise.allSettled(files.map(fetch))).map(settled));
    const answer = await runIndexProgram(
      name,
      describe(({ location }) => paths.get(location) ?? ''),
    );
    // Downloaded packages are deleted at once. Each is read only once, and all the packages of a tree may not fit on
    // the disk together.
    for (const file of files)
      if (file.packageFile && this.downloads.delete(file.location))
        rmSync(dirname(paths.get(file.location) as string), { recursive: true });
    return answer as AnswerOf<Name>;
  }

  async findPresent(locations: readonly string[]): Promise<string[]> {
    const { default: pLimit } = await import('p-limit');
    const found = await pLimit(MOST_REQUESTS_AT_ONCE).map(locations, (location) =>
      this.onDisk({ location, isLive: true }).then(existsSync, ({ message, status }: Refusal) => {
        const failure = FetchFailure.ofStatus({ location }, message, status);
        if (!failure.isRefused) throw failure;
        return false;
      }),
    );
    return locations.filter((_, index) => found[index]);
  }

  list(folder: string): Promise<string[]> {
    return Promise.resolve(existsSync(join(this.root, folder)) ? readdirSync(join(this.root, folder)) : []);
  }

  warn(warning: Diagnostic): Promise<void> {
    const text = describeDiagnostic(warning);
    if (!this.warnings.has(text)) console.error(text);
    this.warnings.add(text);
    return Promise.resolve();
  }

  http(): Promise<HttpClient> {
    return (this.client ??= import('../lib/net/http').then(({ HttpClient }) => new HttpClient()));
  }

  async close(): Promise<void> {
    await (await this.client)?.close();
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
  }

  private onDisk(file: RemoteFile): Promise<string> {
    const { location } = file;
    if (!isAddress(location)) return Promise.resolve(join(this.root, location));
    const download = async (): Promise<string> => {
      const path = join(
        mkdtempSync(join((this.folder ??= mkdtempSync(join(tmpdir(), 'pkgsmith-'))), 'file-')),
        'download',
      );
      await atFirstThatWorks(addressesOfFile(file, { mirrors: this.mirrors }), async (address) =>
        (await this.http()).get(address, {}, ({ content }) => pipeline(content, createWriteStream(path))),
      );
      return path;
    };
    return this.downloads.get(location) ?? (this.downloads.set(location, download()).get(location) as Promise<string>);
  }
}

export async function withRepositories<Result>(
  { files, catalogs }: Workspace,
  work: (repositories: DirectReader) => Promise<Result>,
): Promise<Result> {
  const repositories = new DirectReader(files.root, catalogs.distribution.mirrors);
  try {
    return await work(repositories);
  } finally {
    await repositories.close();
  }
}

export function lockOf({ lockFile, catalogs }: Workspace, target: Platform): LockedPlatform | undefined {
  return (
    lockFile &&
    new LockedPlatform(readLockFile(lockFile), lockFile.path, { distribution: catalogs.distribution, target })
  );
}
