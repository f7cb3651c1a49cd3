import assert from 'node:assert/strict';
import { test } from 'node:test';
import { build, failure, pkgfile, recipe, tree } from '../../support/build';
import { pkgsmith } from '../../support/cli';
import { checksums, NONCE } from '../../support/files';
import { rootTree, serveRepository, small } from '../../support/roots';
import { serve } from '../../support/server';

test('mirrors are tried first or alone, by a build and by the command', async () => {
  for (const [mirrorOrder, holder, expected] of [
    ['first', 'mirror', ['/mirror/x']],
    ['first', 'own', ['/mirror/x', '/own/x']],
    ['only', 'own', ['/mirror/x']],
  ]) {
    const content = `${mirrorOrder} ${holder} ${NONCE}`;
    const { url, requests } = await serve({ [`${holder}/x`]: content });
    const root = tree({
      Pkgfile: pkgfile({ mirrors: { [`${url}/own/`]: [`${url}/mirror/`] }, mirrorOrder }),
      'a/pkg.yaml': recipe('a', [{ sources: [{ url: `${url}/own/x`, ...checksums(content) }], build: ['cp x /out'] }]),
    });
    const asked = () => [...new Set(requests.splice(0).map(({ path }) => path))];
    if (mirrorOrder === 'only') assert.match((await failure(root, 'a')).error, /cannot use \S+mirror\/x: .*404/);
    else assert.equal((await build(root, 'a')).files.x, content);
    assert.deepEqual(asked(), expected);
    if (mirrorOrder === 'only') continue;
    await pkgsmith(root, ['validate']);
    assert.deepEqual(asked(), expected);
  }
});

test("with `only`, a repository's index and packages come from its mirror", async () => {
  const [mirror, upstream] = [
    await serveRepository([small('data', '1-r0', { files: { 'usr/share/data': NONCE } })]),
    await serve({}),
  ];
  const files = {
    'a/pkg.yaml': {
      name: 'a',
      variant: 'apk',
      install: ['data'],
      finalize: [{ from: '/usr/share/data', to: '/data' }],
    },
  };
  const root = rootTree([upstream.url], files, {}, { mirrors: { [upstream.url]: [mirror.url] }, mirrorOrder: 'only' });
  assert.equal((await build(root, 'a')).files.data, NONCE);
  await pkgsmith(root, ['lock']);
  assert.deepEqual(upstream.requests, []);
});
