import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { CHECKOUT } from '../../sandbox/host';
import { BUNDLE } from '../../support/cli';
import { temporary } from '../../support/files';
import { execute, succeed } from '../../support/process';

test('a build of pkg.yaml files starts without the code for melange, APKs, lock files and Handlebars', () => {
  const outputs = JSON.parse(readFileSync(join(CHECKOUT, 'generated/frontend-files.json'), 'utf8'));
  const loaded = new Set(['dist/frontend/main.js']);
  for (const file of loaded)
    for (const { path, kind, external } of outputs[file].imports)
      if (kind === 'import-statement' && !external) loaded.add(path);
  const sourcesOf = (files) => [...files].flatMap((file) => Object.keys(outputs[file].inputs));
  const [atStart, all] = [sourcesOf(loaded), sourcesOf(Object.keys(outputs))];
  for (const part of [
    'recipes/melange/',
    'generated/melange-pipelines',
    'lib/resolver/search',
    'generated/lock-validator',
    'node_modules/handlebars/',
    'node_modules/yaml/',
  ]) {
    const isPart = (path) => path.startsWith(part);
    assert.ok(all.some(isPart), `the frontend has no ${part}`);
    assert.deepEqual(atStart.filter(isPart), []);
  }
});

test('the program runs with its code cache, with a damaged one, and with one for other flags', async () => {
  const dist = temporary();
  cpSync(dirname(BUNDLE), dist, { recursive: true });
  const program = join(dist, 'pkgsmith.js');
  const assertRuns = async (...flags) => {
    const { stderr } = await execute(process.execPath, [...flags, program, '--helper', 'none']);
    assert.match(stderr, /^this pkgsmith image has no helper "none"/);
  };
  await succeed(process.execPath, [program, '--prepare-image']);
  const caches = readdirSync(join(dist, 'programs')).filter((name) => name.endsWith('.cache'));
  assert.ok(caches.includes('main.js.cache'));
  await assertRuns();
  await assertRuns('--jitless', '--no-expose-wasm');
  for (const name of caches)
    writeFileSync(join(dist, 'programs', name), readFileSync(join(dist, 'programs', name)).subarray(0, 500));
  await assertRuns();
});
