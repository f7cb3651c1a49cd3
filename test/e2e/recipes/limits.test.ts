import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { LIMITS } from '../../../lib/diagnostics/limits';
import { bare, plainTree, tryPkgsmith } from '../../support/cli';
import { llbBytes, plan } from '../../support/memory';
import { diamonds, OVER_LIMITS } from '../../support/over-limits';

OVER_LIMITS.forEach(([limit, files], index) => {
  test(`case ${index + 1} is refused for its ${limit}`, async () => {
    const { code, stderr } = await tryPkgsmith(plainTree(files), ['validate']);
    assert.equal(code, 1);
    const file = 'pipelines/p0.yaml' in files ? 'pipelines/p\\d+\\.yaml' : '(\\w+/pkg\\.yaml|Pkgfile\\.lock|a\\.yaml)';
    assert.match(
      stderr,
      new RegExp(
        `^${file}:\\d+:\\d+: (template: )?over the limit on ${limit} \\([\\d,]+ \\w+\\) \\[OverLimit\\]\\n.* 1 error, .*\\n$`,
      ),
    );
  });
});

test('parentheses that cost too many steps to scan are refused before their depth counts', async () => {
  const { code, stderr } = await tryPkgsmith(plainTree({ 'a/pkg.yaml': `{{ ${'('.repeat(100_000)} }}` }), ['validate']);
  assert.equal(code, 1);
  assert.equal(
    stderr,
    'a/pkg.yaml:1:1: template: over the limit on template steps (1,000,000 steps) [OverLimit]\n0 packages, 1 error, 0 warnings\n',
  );
});

test('each limit has a case here and its figure in the docs', () => {
  const page = readFileSync('docs/limits.md', 'utf8').toLowerCase();
  for (const [name, { most }] of Object.entries(LIMITS)) {
    assert.ok(
      OVER_LIMITS.some(([limit]) => limit === name),
      name,
    );
    assert.ok(page.includes(`| ${name.toLowerCase()} | ${most.toLocaleString('en-US')} `), name);
  }
});

test('a chain of 60 diamonds gives each dependency once', async () => {
  const { stages } = await plan(diamonds(60), 'top60');
  assert.equal(stages.at(-1).inputs.length, 180);
  assert.ok((await llbBytes(diamonds(60), 'top60')).length < 4_000_000);
});

test('a chain of packages may be deeper than the call stack', async () => {
  const chain = Array.from({ length: 5000 }, (_, index) => [
    `p${index}/pkg.yaml`,
    bare(`p${index}`, { dependencies: index ? [{ stage: `p${index - 1}` }] : [] }),
  ]);
  assert.ok((await llbBytes(Object.fromEntries(chain), 'p4999')).includes('p0/pkg.yaml'));
});
