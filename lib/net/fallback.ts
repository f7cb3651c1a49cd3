import { withoutCredentials } from './address';

/** Runs `work` with each address until one succeeds. Each failure but the last is logged, and the last is thrown. */
export async function atFirstThatWorks<Result>(
  [address = '', ...others]: readonly string[],
  work: (address: string) => Promise<Result>,
): Promise<Result> {
  try {
    return await work(address);
  } catch (error) {
    if (others.length === 0) throw error;
    const [failed, next] = [address, others[0] ?? ''].map(withoutCredentials);
    console.error(`trying ${next}, because ${failed} has failed: ${(error as Error).message}`);
    return atFirstThatWorks(others, work);
  }
}
