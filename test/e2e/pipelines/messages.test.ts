import assert from 'node:assert/strict';
import { test } from 'node:test';
import { build, failure, recipe, TOOLCHAIN, tree } from '../../support/build';
import { keep, melangeFile } from '../../support/melange';
import { rootTree, serveRepository } from '../../support/roots';

test('an instruction is named by its first command, and not by a comment', async () => {
  const steps = [
    { prepare: ["# Write the script.\n\n  # It does nothing.\necho '#!/bin/sh' > configure; chmod +x configure"] },
    { uses: 'autoconf/configure' },
    { install: ['# Only a comment.', 'mkdir -p /out'] },
  ];
  const { vertices } = await build(tree({ 'a/pkg.yaml': { ...recipe('a', ['true']), steps } }), 'a');
  const names = vertices.map(({ name }) => name).join('\n');
  assert.match(names, /^\[a prepare 1\/1\] echo '#!\/bin\/sh' > configure; chmod \+x configure \(/m);
  assert.match(names, /^\[a autoconf\/configure build 1\/1\] \.\/configure --prefix=/m);
  assert.match(names, /^\[a install 1\/2\] # Only a comment\. \(/m);
});

test("a folder's name in .melangeignore hides nothing, as in melange, and a warning says how to hide it", async () => {
  const files = {
    'a.yaml': melangeFile('a', [keep('list', 'find . -name file | sort | xargs')]),
    'a/.melangeignore': '# Folders\nnotes/\nbuild\nhidden\nhidden/**\nabsent\n',
    ...Object.fromEntries(['notes', 'src/build', 'hidden'].map((folder) => [`a/${folder}/file`, ''])),
  };
  const built = await build(
    rootTree([(await serveRepository([])).url], files, {}, { melange: { sourceDir: 'a' } }),
    'a',
  );
  assert.equal(built.files['usr/share/list'], './notes/file ./src/build/file\n');
  const warnings = built.warnings.map(({ text }) => text).join('\n');
  assert.deepEqual(warnings.match(/"\S+" in line .*/g), [
    '"notes/" in line 2 of .melangeignore does not hide the files in the folder notes; write "notes/**"',
    '"build" in line 3 of .melangeignore does not hide the files in the folder src/build; write "src/build/**"',
  ]);
});

test('a Makefile that ignores DESTDIR is named as the cause', async () => {
  const steps = [{ prepare: ["printf 'install:\\n\\ttrue\\n' > Makefile"] }, { uses: 'autoconf/install' }];
  const root = tree({
    'a/pkg.yaml': {
      name: 'a',
      variant: 'scratch',
      dependencies: [{ image: TOOLCHAIN }],
      steps,
      finalize: [{ from: '/rootfs' }],
    },
  });
  assert.match(
    (await failure(root, 'a')).error,
    /a\/pkg.yaml:\d+:\d+: `make install` has put nothing into \/rootfs.*PREFIX=\/rootfs\/usr/,
  );
});
