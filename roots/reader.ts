// Programs that answer from the files of a repository. The frontend runs them as cached steps, and the command runs them itself.
import type { Diagnostic } from '../lib/diagnostics/diagnostics';
import type { IndexPrograms } from './index-programs';

/** A file at an address, or in the build context. */
export interface RemoteFile {
  readonly location: string;
  readonly sha256?: string;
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

export interface RepositoryReader {
  /**
   * Runs a program, and throws a FetchFailure if one of its files cannot be had. `describe` gives the program's spec, and
   * may be called more than once. Its argument gives the path at which the program finds a file.
   */
  run<Name extends ProgramName>(
    name: Name,
    title: string,
    describe: (pathOf: (file: RemoteFile) => string) => SpecOf<Name>,
  ): Promise<AnswerOf<Name>>;
  /** Shows a warning about a repository, unless it was shown before. */
  warn(warning: Diagnostic): Promise<void>;
}

/** The files that a spec asks for. */
export function filesAskedBy(describe: (pathOf: (file: RemoteFile) => string) => unknown): RemoteFile[] {
  const files: RemoteFile[] = [];
  describe((file) => (files.push(file), ''));
  return files;
}
