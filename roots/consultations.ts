import { answerDebQuestions, hashDebs, verifyReleases } from './deb/answers';
import { findRpms, verifyRepomd } from './rpm/answers';

/** The programs that `consult` runs. Each takes plain data, and gives plain data. */
export const CONSULTATIONS = { verifyReleases, answerDebQuestions, hashDebs, verifyRepomd, findRpms };

export type Consultations = typeof CONSULTATIONS;

export function runConsultation(name: keyof Consultations, spec: unknown): Promise<unknown> {
  return CONSULTATIONS[name](spec as never);
}
