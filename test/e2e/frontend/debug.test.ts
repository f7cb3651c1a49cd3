import assert from 'node:assert/strict';
import { test } from 'node:test';
import { build, failure, recipe, tree } from '../../support/build';

const rowsOf = (logs) =>
  Array.from(logs.matchAll(/^ +(\d+) +(\d+) {2}(.+)$/gm), ([, at, length, name]) => ({
    at: +at,
    length: +length,
    name,
  }));

test('PKGSMITH_DEBUG=timing shows where the time went, and reruns nothing', async () => {
  const root = tree({ 'a/pkg.yaml': recipe('a', ['echo ran:timed']) });
  const plain = await build(root, 'a');
  assert.deepEqual([plain.ran, rowsOf(plain.logs)], [['timed'], []]);

  const timed = await build(root, 'a', { args: { PKGSMITH_DEBUG: 'timing' } });
  assert.deepEqual(timed.ran, []);
  const rows = rowsOf(timed.logs);
  const starts = ['start the container', 'start Node', 'load the bundle', 'Ping', 'plan'].map(
    (name) => rows.find((row) => row.name === name)?.at,
  );
  assert.ok(
    starts.every((at, index) => at >= (starts[index - 1] ?? 0)),
    timed.logs,
  );
  assert.ok(rows.some(({ name }) => name.startsWith('Solve')));
});

test('PKGSMITH_DEBUG=1 lists each file that was read, also when the build fails', async () => {
  const root = tree({ 'a/pkg.yaml': 'name: [', 'b/vars.yaml': 'A: b' });
  const { logs, error } = await failure(root, 'a', { args: { PKGSMITH_DEBUG: '1' } });
  assert.match(error, /a\/pkg.yaml:1/);
  for (const path of ['Pkgfile', 'a/pkg.yaml', 'b/vars.yaml']) assert.ok(logs.includes(`ReadFile ${path} `), logs);
});

test('another value of PKGSMITH_DEBUG is refused', async () => {
  const { error } = await failure(tree({}), 'a', { args: { PKGSMITH_DEBUG: 'yes' } });
  assert.match(error, /PKGSMITH_DEBUG must be 1 or timing, not "yes"/);
});
