import { spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';

const PAUSE_MS = 10_000;
const MOST_READINGS = 30;

/**
 * Measures the disk space of a daemon's folder. The daemon deletes pruned records in the background, and `du` fails
 * if a file vanishes while it counts. So the size is read again until two readings in a row succeed and agree.
 */
export async function settledMegabytes(folder: string): Promise<number> {
  let previous: number | undefined;
  let complaint = '';
  for (let reading = 0; reading < MOST_READINGS; reading++) {
    await sleep(PAUSE_MS);
    const du = spawnSync('du', ['-sm', folder], { encoding: 'utf8' });
    if (du.error) throw du.error;
    const size = du.status === 0 ? parseInt(du.stdout) : undefined;
    if (size !== undefined && size === previous) return size;
    previous = size;
    complaint = du.stderr;
  }
  throw new Error(`the size of ${folder} did not settle in ${MOST_READINGS} readings\n${complaint}`);
}
