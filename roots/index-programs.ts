import { answerDebQueries, hashDebs, verifyReleases } from './deb/answers';
import { findRpms, verifyRepomd } from './rpm/answers';

/** The programs that a RepositoryReader runs. Each takes plain data, and gives plain data. */
export const INDEX_PROGRAMS = { verifyReleases, answerDebQueries, hashDebs, verifyRepomd, findRpms };

export type IndexPrograms = typeof INDEX_PROGRAMS;

export function runIndexProgram(name: keyof IndexPrograms, spec: unknown): Promise<unknown> {
  return INDEX_PROGRAMS[name](spec as never);
}
