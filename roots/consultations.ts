import { answerDebQuestions, verifyReleases } from './deb/answers';

/** The programs that `consult` runs. Each takes plain data, and gives plain data. */
export const CONSULTATIONS = { verifyReleases, answerDebQuestions };

export type Consultations = typeof CONSULTATIONS;

export function runConsultation(name: keyof Consultations, spec: unknown): Promise<unknown> {
  return CONSULTATIONS[name](spec as never);
}
