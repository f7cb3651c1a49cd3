/** Each format's programs are loaded when they run, because DEB and RPM need a large library for OpenPGP. */
const LOADERS = {
  apk: () => require('./apk/index-files') as typeof import('./apk/index-files'),
  deb: () => require('./deb/answers') as typeof import('./deb/answers'),
  published: () => require('./published-records') as typeof import('./published-records'),
  rpm: () => require('./rpm/answers') as typeof import('./rpm/answers'),
};

/** The programs that a RepositoryReader runs. Each takes plain data, and gives plain data. */
const INDEX_PROGRAMS = {
  answerApkQueries: () => LOADERS.apk().answerApkQueries,
  hashApks: () => LOADERS.apk().hashApks,
  verifyReleases: () => LOADERS.deb().verifyReleases,
  answerDebQueries: () => LOADERS.deb().answerDebQueries,
  hashDebs: () => LOADERS.deb().hashDebs,
  verifyRepomd: () => LOADERS.rpm().verifyRepomd,
  findRpms: () => LOADERS.rpm().findRpms,
  findPrimary: () => LOADERS.rpm().findPrimary,
  findDependents: () => LOADERS.published().findDependents,
};

export type IndexPrograms = { [Name in keyof typeof INDEX_PROGRAMS]: ReturnType<(typeof INDEX_PROGRAMS)[Name]> };

export const ANSWER_FILE = 'answer.json';

export async function runIndexProgram(name: keyof IndexPrograms, spec: unknown): Promise<unknown> {
  return INDEX_PROGRAMS[name]()(spec as never);
}
