import { test } from 'node:test';
import { findOnPath } from '../../sandbox/host';
import { drawSteps, live } from './model';

const [HISTORIES, STEPS] = [10, 20];

/** Defines the tests with 200 steps for one format. Each format has a file of its own, so that the three run at once. */
export function testLongLives(format) {
  const skip = format === 'apk' && !findOnPath('apk') && "apk-tools' apk is not on PATH";
  for (let seed = 1; seed <= HISTORIES; seed++)
    test(`${format}: history ${seed}`, { skip }, () => live(format, seed, drawSteps(seed, STEPS)));
}
