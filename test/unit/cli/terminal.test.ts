import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bare, BUNDLE, plainTree, tryPkgsmith } from '../../support/cli';
import { execute, succeed } from '../../support/process';

test('faults are coloured on a terminal, but not with NO_COLOR or in a pipe', async () => {
  const root = plainTree({ 'a/pkg.yaml': bare('a', { variant: 'x' }) });
  const onTerminal = async (more) => {
    const env = { PATH: process.env.PATH, TERM: 'xterm', BUNDLE, ...more };
    return (await execute('script', ['-qec', '"$BUNDLE" validate', '/dev/null'], { cwd: root, env })).stdout;
  };
  const plain = (await tryPkgsmith(root, ['validate'])).stderr;
  const coloured = await onTerminal({});
  assert.match(coloured, /^\x1b\[1ma\/pkg.yaml:2:10: \x1b\[0m\x1b\[31mvariant: /);
  assert.equal(coloured.replace(/\x1b\[\d+m|\r/g, ''), plain);
  assert.equal((await onTerminal({ NO_COLOR: '1' })).replaceAll('\r', ''), plain);
});

test('bash completes commands, flags, choices and targets', async () => {
  const root = plainTree({ 'z/pkg.yaml': bare('zlib'), 'odd/pkg.yaml': bare('z$(odd)') });
  const script =
    'source <("$0" completion bash); COMP_WORDS=("$0" "$@"); COMP_CWORD=$#; _pkgsmith "$0"; echo "${COMPREPLY[@]}"';
  for (const [words, expected] of [
    [['va'], 'validate'],
    [['validate', '--s'], '--since --strict'],
    [['graph', '--format', ''], 'dot mermaid svg'],
    [['graph', '--format', '=', 'm'], 'mermaid'],
    [['completion', 'z'], 'zsh'],
    [['--root', root, 'llb', '-t', 'z'], 'z\\$\\(odd\\) zlib'],
    [['llb', '--root', '=', root, '--target', 'zlib/r'], 'zlib/report zlib/reproduce zlib/root zlib/rpm zlib/runtime'],
    [['--root', '/nowhere', 'llb', '-t', ''], ''],
  ])
    assert.equal((await succeed('bash', ['-c', script, BUNDLE, ...words])).stdout, `${expected}\n`, words.join(' '));
});
