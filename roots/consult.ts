// Programs that answer from the files of a repository. The frontend runs them as cached steps, and the command runs them itself.
import type { Consultations } from './consultations';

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
  ) {
    super(message);
  }
}

export type ProgramName = keyof Consultations;
export type SpecOf<Name extends ProgramName> = Parameters<Consultations[Name]>[0];
export type AnswerOf<Name extends ProgramName> = Awaited<ReturnType<Consultations[Name]>>;

export interface Consultant {
  /**
   * Runs a program, and throws a FetchFailure if one of its files cannot be had. `describe` gives the program's spec, and
   * may be called more than once. Its argument gives the path at which the program finds a file.
   */
  consult<Name extends ProgramName>(
    name: Name,
    title: string,
    describe: (pathOf: (file: RemoteFile) => string) => SpecOf<Name>,
  ): Promise<AnswerOf<Name>>;
}

/** The files that a spec asks for. */
export function filesAskedBy(describe: (pathOf: (file: RemoteFile) => string) => unknown): RemoteFile[] {
  const files: RemoteFile[] = [];
  describe((file) => (files.push(file), ''));
  return files;
}
