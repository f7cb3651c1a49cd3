import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parse } from 'yaml';
import { CHECKOUT } from '../../sandbox/host';

const workflow = (path) => parse(readFileSync(join(CHECKOUT, path), 'utf8'));

test('a release waits for .ci/run and for the slow suite', () => {
  const { jobs } = workflow('.github/workflows/release.yml');
  const awaited = [jobs.publish.needs].flat().map((name) => workflow(jobs[name].uses));
  assert.ok(awaited.every(({ on }) => 'workflow_call' in on));
  const commands = awaited.flatMap((one) => one.jobs.test.steps.map(({ run }) => run)).join('\n');
  assert.match(commands, /^\.ci\/run$/m);
  assert.match(commands, /npm run test:slow$/m);
});
