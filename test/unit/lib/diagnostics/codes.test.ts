import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { ERROR_CODES, WARNING_CODES } from '../../../../lib/diagnostics/codes';
import { plainTree, tryPkgsmith } from '../../../support/cli';
import { lines } from '../../../support/files';
import { faults } from '../../../support/memory';

test('the docs list every code with its meaning', () => {
  const page = readFileSync('docs/diagnostics.md', 'utf8');
  for (const [code, meaning] of Object.entries({ ...WARNING_CODES, ...ERROR_CODES }))
    assert.ok(page.includes(`| \`${code}\` | ${meaning} |`), code);
});

test('validate shows codes, and prints JSON for editors', async () => {
  const root = plainTree({
    'a/pkg.yaml': lines('name: a', 'variant: scratch', 'stepz: []', 'dependencies: [{stage: b}]'),
  });
  const text = await tryPkgsmith(root, ['validate']);
  assert.match(text.stderr, /^a\/pkg.yaml:3:1: warning: .* \[UnknownKey\]\na\/pkg.yaml:4:24: .* \[UnknownPackage\]$/m);
  const { code, stdout } = await tryPkgsmith(root, ['validate', '--format=json']);
  const [warning, error] = JSON.parse(stdout);
  assert.deepEqual([code, warning.severity, warning.code], [1, 'warning', 'UnknownKey']);
  assert.deepEqual(error, {
    severity: 'error',
    code: 'UnknownPackage',
    message: 'unknown stage "b"; did you mean "a"?',
    file: 'a/pkg.yaml',
    line: 4,
    column: 24,
    endLine: 4,
    related: [],
  });
});

test('a fault that stops loading comes as JSON too', async () => {
  const { code, stdout } = await tryPkgsmith(plainTree({ 'a/pkg.yaml': '#'.repeat(5e6) }), [
    'validate',
    '--format=json',
  ]);
  assert.deepEqual([code, JSON.parse(stdout).map((fault) => fault.code)], [1, ['OverLimit']]);
});

test('below a broken vars.yaml, only errors that come from its variables are dropped', async () => {
  const found = await faults({
    'vars.yaml': 'A: [',
    'a/pkg.yaml': lines('name: a', 'variant: scratch', 'release: no value'),
    'b/pkg.yaml': lines('name: b', 'variant: scratch', 'release: {{ .A }}'),
    'c/pkg.yaml': lines('name: c', 'variant: scratch', 'release: {{ upper .A }}'),
  });
  assert.deepEqual(
    found.map((fault) => fault.split(':')[0]),
    ['vars.yaml', 'a/pkg.yaml'],
  );
});
