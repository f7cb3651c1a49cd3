import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { withLines } from '../../../programs/packaging/packed-files';
import { modesInScript, ownerCommands } from '../../../programs/packaging/rpm/owner-script';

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

const owned = (path, mode) => ({ path, raw: Buffer.from(path), owner: [321, 322], stat: { mode: BigInt(mode) } });

test("an RPM's script gives a folder away only after its content, and its modes can be read back", () => {
  const lines = ownerCommands({}, [
    owned('srv/a', 0o2770),
    owned("srv/a/it's\n$x", 0o4755),
    owned('srv/a/plain', 0o644),
  ]);
  for (const script of [undefined, '#!/bin/sh\necho ran'])
    assert.deepEqual(
      [...modesInScript(withLines(script, lines, 'post'))],
      [
        ["/srv/a/it's\n$x", 0o4755],
        ['/srv/a', 0o2770],
      ],
    );
});
