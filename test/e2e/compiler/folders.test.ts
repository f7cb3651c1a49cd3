// Sources that are folders of the build context, and the variable GIT_VERSION.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { build, failure, recipe, tree } from '../../support/build';
import { commitAll, git, pkgsmith, tryPkgsmith } from '../../support/cli';
import { NONCE, write } from '../../support/files';

const listing = (source, more = {}) =>
  recipe(
    'app',
    [
      {
        env: { NONCE },
        sources: [source],
        build: ['echo ran:app; find . -type f | sort | xargs > /out/list; echo "${PKG_VERSION:-}" > /out/version'],
      },
    ],
    more,
  );

for (const path of ['packaging/app/pkg.yaml', 'pkg.yaml']) {
  test(`with the recipe at ${path}, only an edit to a file of the source reruns the build or affects it`, async () => {
    const root = tree({
      [path]: listing({ path: '.', exclude: ['docs', '!docs/manual'] }),
      '.dockerignore': 'secret\n',
      ...Object.fromEntries(['main.c', 'secret', 'docs/notes', 'docs/manual'].map((name) => [name, path])),
    });
    await commitAll(root);
    const affected = async () => (await pkgsmith(root, ['affected', '--since=HEAD'])).stdout;
    assert.equal((await build(root, 'app')).files.list, './docs/manual ./main.c\n');
    write(root, { 'docs/notes': 'edited', secret: 'edited' });
    const again = await build(root, 'app');
    assert.deepEqual([again.ran, await affected()], [[], '']);
    assert.ok(!again.vertices.some(({ name }) => name.includes('git history')));
    write(root, { 'main.c': `edited ${path}` });
    assert.deepEqual([(await build(root, 'app')).ran, await affected()], [['app'], 'app\n']);
  });
}

test('a folder can go to a destination, and a missing one is an error at its line', async () => {
  const root = tree({
    'app/pkg.yaml': listing({ path: 'src/lib', destination: 'deps/x' }),
    'src/lib/a': '',
    'src/b': '',
  });
  assert.equal((await build(root, 'app')).files.list, './deps/x/a\n');
  write(root, { 'app/pkg.yaml': listing({ path: 'absent' }) });
  assert.match((await failure(root, 'app')).error, />>> .*"?absent/);
  assert.match(
    (await tryPkgsmith(root, ['validate'])).stderr,
    /app.pkg.yaml:\d+:\d+: the build context has no folder "absent"/,
  );
});

test('GIT_VERSION follows the tags, even if .git is ignored, and has no value without a repository', async () => {
  const root = tree({
    'app/pkg.yaml': listing({ path: 'app' }, { version: '{{ .GIT_VERSION }}' }),
    '.dockerignore': '.git\n',
  });
  const version = async (args) => (await build(root, 'app', { args })).files.version.trim();
  assert.match(
    (await failure(root, 'app')).error,
    /app.pkg.yaml:\d+.*GIT_VERSION has no value, because the build context is not/,
  );
  assert.equal(await version({ GIT_VERSION: 'v3.0' }), '3.0');
  await commitAll(root);
  assert.equal(await version(), '0_git1');
  await git(root, 'tag', '-a', '-m', 'A candidate', 'v1.2.0-rc.1');
  assert.equal(await version(), '1.2.0_rc1');
  await git(root, 'tag', 'v1.2.0');
  assert.equal(await version(), '1.2.0');
  await git(root, 'commit', '--allow-empty', '-m', 'Go on');
  await git(root, 'gc', '--quiet');
  assert.equal(await version(), '1.2.0_git1');
  assert.match(
    (await pkgsmith(root, ['why', '--since=v1.2.0', '-t', 'app'])).stdout,
    /was "1.2.0" and is "1.2.0_git1"/,
  );
});
