import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { call, scriptOf, withLines } from '../../../programs/packaging/setup/scripts';
import { modesInScript, ownerCommands } from '../../../programs/packaging/rpm/owner-script';
import { randomNumbers } from '../../support/generated-trees';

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

const run = (script, ...args) => {
  const { status, stdout } = spawnSync('sh', ['-c', script, 'script', ...args], { encoding: 'utf8' });
  return [status, stdout];
};

test("a recipe's script runs between our commands, as it would alone", () => {
  const hook = { before: ['echo before'], after: ['echo after'] };
  for (const [own, expected] of [
    ['#!/bin/sh\nfalse\necho "it\'s $1"\nexit 0\necho never', [0, "before\nit's a b\nafter\n"]],
    ['#!/bin/sh -e\nfalse\necho never', [1, 'before\n']],
    ['#!/usr/bin/env bash\nshopt -s extglob\ncase $1 in +(a)*) echo bash;; esac', [0, 'before\nbash\nafter\n']],
    [`#!${process.execPath}\nconsole.log(process.argv[2]); process.exit(4)`, [4, 'before\na b\n']],
    [`#!/bin/sh\n# ${'long '.repeat(100)}\necho '%s\\\\'`, [0, 'before\n%s\\\nafter\n']],
  ])
    assert.deepEqual(run(scriptOf('post', own, hook), 'a b'), expected);
  assert.equal(scriptOf('post', '#!/bin/sh\nown\n', { before: [] }), '#!/bin/sh\nown\n');
  assert.throws(() => scriptOf('post', '#!<lua>\n', hook), /cannot be in Lua/);
});

test('any argument of a generated command stays text', () => {
  const random = randomNumbers(34);
  const alphabet = [...` '"$\`\\;&|<>()*?[]{}~#!=%-/aé\n\t`];
  const words = Array.from({ length: 300 }, () =>
    Array.from({ length: random(6) }, () => alphabet[random(alphabet.length)]).join(''),
  );
  assert.deepEqual(run(call(`printf '%s\\0'`, ...words))[1].split('\0'), [...words, '']);
});

test('many numeric owners are set by few processes, in the same order', () => {
  const files = Array.from({ length: 450 }, (_, index) => owned(`srv/it's ${index}`, index === 200 ? 0o4755 : 0o644));
  const script = ['chown() { shift 2; printf "%s\\n" "$@" -; }', 'chmod() { :; }', ...ownerCommands({}, files)];
  const lines = run(script.join('\n').replaceAll('[ -e ', '[ -n '))[1].split('\n');
  assert.deepEqual(
    lines.filter((line) => line.length > 1),
    files
      .map(({ path }) => `/${path}`)
      .sort()
      .reverse(),
  );
  assert.ok(lines.filter((line) => line === '-').length < 10);
  assert.deepEqual([...modesInScript(script.join('\n'))], [["/srv/it's 200", 0o4755]]);
});
