import assert from 'node:assert/strict';
import { test } from 'node:test';
import { build, buildx, FRONTEND, recipe, tree } from '../../support/build';
import { BUNDLE, pkgsmith } from '../../support/cli';
import { filesIn, NONCE, temporary } from '../../support/files';
import { pipeIntoBuildctl } from '../../support/piped-build';
import { serve } from '../../support/server';

test('llb | buildctl gives the files that the frontend gives, and shares its cache', async () => {
  const server = await serve({ file: NONCE });
  const sbom = { outputPath: '/out/spdx/a.json', version: '1' };
  const root = tree({
    'lib/pkg.yaml': recipe('lib', [
      {
        sources: [server.source('file')],
        build: ['cp file /pkg/x /out; head -c9 /dev/urandom | base64 > /out/random'],
        test: ['true'],
        sbom,
      },
    ]),
    'lib/x.tmpl': '{{ .BUILD_ARG_WORD }}',
    'a/pkg.yaml': recipe('a', ['true'], { dependencies: [{ stage: 'lib', to: '/out' }] }),
  });
  const { files } = await build(root, 'a', { args: { WORD: 'word' } });
  assert.deepEqual([files.file, files.x], [NONCE, 'word']);
  assert.equal(files['spdx/a.json'], (await pkgsmith(root, ['sbom', '-t', 'lib'])).stdout);
  const piped = await pipeIntoBuildctl(BUNDLE, root, ['-t', 'a', '--build-arg=WORD=word']);
  assert.equal(piped.code, 0, piped.stderr);
  assert.deepEqual(filesIn(piped.out), files);
});

test('a failed test fails llb | buildctl, at its line', async () => {
  const { code, stderr } = await pipeIntoBuildctl(BUNDLE, tree({ 'a/pkg.yaml': recipe('a', [{ test: ['exit 4'] }]) }), [
    '-t',
    'a',
  ]);
  assert.equal(code, 1);
  assert.match(stderr, /a\/pkg\.yaml:11\n[^]*>>> +- exit 4/);
});

test('the tree that init writes builds', async () => {
  const root = temporary();
  await pkgsmith(root, ['init', '--image', FRONTEND]);
  assert.match(
    (await buildx(root, ['--target=tools'])).files['usr/share/hello/greeting.txt'],
    /^Hello from my distribution 0\.1\.0 on \w+\n$/,
  );
});
