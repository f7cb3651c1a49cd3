// Asks the `apk` on PATH, which must be of version 3, and rewrites recorded.json.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { indexesOf, universes, versions } from '../support/apk-universe';
import { askingApk } from '../support/real-apk';

const ask = askingApk();
const run = (...args) => execFileSync('apk', args, { encoding: 'utf8' }).trim();
const recorded = {
  program: run('--version'),
  orders: fc
    .sample(fc.tuple(versions, versions), { seed: 1, numRuns: 600 })
    .map(([a, b]) => `${a} ${run('version', '-t', a, b)} ${b}`),
  choices: fc.sample(universes, { seed: 1, numRuns: 400 }).map((universe) => ({
    ...universe,
    packages: universe.packages.map((fields) =>
      Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== '')),
    ),
    answer: ask(indexesOf(universe), universe.world),
  })),
};
writeFileSync(`${__dirname}/recorded.json`, JSON.stringify(recorded).replaceAll('{"packages"', '\n{"packages"'));
