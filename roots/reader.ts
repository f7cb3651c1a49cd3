// Each repository is read by a program that is given the repository's files. The frontend runs such a program as a
// cached build step, and the `pkgsmith` command runs it directly.
import type { Diagnostic } from '../lib/diagnostics/diagnostics';
import type { RepositoryFile } from '../recipes/plan/published';
import type { IndexPrograms } from './index-programs';

/** A file at an address, or in the build context. */
export interface RemoteFile {
  readonly location: string;
  readonly sha256?: string;
  /**
   * Set if the file is a package. It is then downloaded with the same op that a root uses, so that the root finds it
   * cached.
   */
  readonly packageFile?: RepositoryFile;
  /**
   * Whether the file is read anew in every build. BuildKit otherwise takes a file with an unchanged time and size for an
   * unchanged file, and an index that was built on a stale copy would drop releases.
   */
  readonly isLive?: boolean;
}

/** A file cannot be fetched. */
export class FetchFailure extends Error {
  constructor(
    readonly file: RemoteFile,
    message: string,
    /** Whether it is certain that there is no such file. */
    readonly isMissing: boolean,
    /** Whether the server has answered, but not with the file. A bucket answers 403 for a file that it lacks. */
    readonly isRefused = isMissing,
  ) {
    super(message);
  }

  static ofStatus(file: RemoteFile, message: string, status = 0): FetchFailure {
    const isRefused = status >= 400 && status < 500 && ![408, 429].includes(status);
    return new FetchFailure(file, message, status === 404, isRefused);
  }
}

export type ProgramName = keyof IndexPrograms;
export type SpecOf<Name extends ProgramName> = Parameters<IndexPrograms[Name]>[0];
export type AnswerOf<Name extends ProgramName> = Awaited<ReturnType<IndexPrograms[Name]>>;

/**
 * Gives a program's spec, and may be called more than once. `pathOf` gives the path at which the program finds a file.
 * `cacheFolder` gives a folder that lasts between builds, which only the frontend has.
 */
export type Describe<Spec> = (pathOf: (file: RemoteFile) => string, cacheFolder?: (id: string) => string) => Spec;

/** The number of requests with which `findPresent` asks a server at once. */
export const MOST_REQUESTS_AT_ONCE = 16;

export interface RepositoryReader {
  /** Runs a program. It throws a FetchFailure for the first of the program's files that cannot be fetched. */
  run<Name extends ProgramName>(name: Name, title: string, describe: Describe<SpecOf<Name>>): Promise<AnswerOf<Name>>;
  /** The locations among `locations` at which there is a file now. It throws a FetchFailure if a server cannot tell. */
  findPresent(locations: readonly string[]): Promise<string[]>;
  /** The names in a folder of the build context. A missing folder has none. */
  list(folder: string): Promise<string[]>;
  /** Shows a warning about a repository, unless it was shown before. */
  warn(warning: Diagnostic): Promise<void>;
}

/** The files that a spec asks for. */
export function filesAskedBy(describe: Describe<unknown>): RemoteFile[] {
  const files: RemoteFile[] = [];
  describe((file) => (files.push(file), ''));
  return files;
}
