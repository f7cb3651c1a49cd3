import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { withLines } from '../../../programs/packaging/packed-files';

const outcome = (script, lines) => {
  const { status, stdout } = spawnSync('sh', ['-c', withLines(script, lines, 'post')], { encoding: 'utf8' });
  return [status, stdout];
};

test('a package script fails when a line of ours does, and otherwise runs as written', () => {
  for (const script of [undefined, '#!/bin/sh\nset -e\necho ran', '#!/bin/sh\necho ran'])
    for (const line of ['(exit 3)', 'false || (exit 3)', 'if true; then (exit 3); fi'])
      assert.deepEqual(outcome(script, [line, 'echo later']), [3, '']);
  assert.deepEqual(outcome('#!/bin/sh\nfalse\necho ran', ['true || false', 'echo ours']), [0, 'ours\nran\n']);
});
