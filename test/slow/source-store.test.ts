import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { KEY_NAME } from '../sandbox/apk-files';
import { debianRepository } from '../sandbox/debian-apks';
import { build, failure, pkgfile, recipe, withFreshDaemon } from '../support/build';
import { commitAll, git } from '../support/cli';
import { checksums, folder, NONCE, write } from '../support/files';
import { serveGit } from '../support/git-server';
import { keep, melangeFile, WITH_GIT } from '../support/melange';
import { serve, serveFolder } from '../support/server';

test('with a source store, a new daemon asks no server, and a changed file of the store is refused', async () => {
  const inner = folder({ deep: 'in a submodule' });
  await commitAll(inner);
  const outer = folder({ file: NONCE });
  const [innerServer, outerServer, files] = [
    await serveGit(inner),
    await serveGit(outer),
    await serve({ one: `1 ${NONCE}`, two: `2 ${NONCE}` }),
  ];
  const first = await commitAll(outer);
  await git(outer, 'tag', '-am', 'release', 'v1');
  await git(outer, 'submodule', '-q', 'add', innerServer.url, 'inner');
  const commit = await commitAll(outer);
  const repository = await serveFolder(debianRepository(WITH_GIT));

  const checkout = (destination, more) => ({
    uses: 'git-checkout',
    with: { repository: outerServer.url, destination, ...more },
  });
  const steps = [
    {
      uses: 'fetch',
      with: { uri: `${files.url}/two`, 'expected-sha512': checksums(`2 ${NONCE}`).sha512, extract: false },
    },
    checkout('tag', { tag: 'v1', 'expected-commit': first }),
    checkout('history', { branch: 'main', 'expected-commit': commit }),
    keep(
      'b',
      'cat two; git -C tag describe --dirty; git -C history describe --dirty; git -C history branch --show-current',
    ),
  ];
  const root = folder({
    Pkgfile: pkgfile({
      apk: { repositories: [repository.url], keyring: [`${repository.url}/${KEY_NAME}`] },
      melange: { sourceDir: 'none' },
    }),
    'b.yaml': melangeFile('b', steps),
    'a/pkg.yaml': recipe(
      'a',
      [
        {
          sources: [files.source('one'), { git: outerServer.url, commit, destination: 'src' }],
          build: ['echo ran:a; cp -a . /usr/share/b /out'],
        },
      ],
      { dependencies: [{ stage: 'b' }] },
    ),
  });
  cpSync((await build(root, 'all/lock')).out, root, { recursive: true });
  const { out: store, ran } = await build(root, 'all/sources');
  assert.deepEqual([ran, readdirSync(store).filter((name) => name.startsWith('git-')).length], [[], 3]);
  assert.deepEqual(readdirSync((await build(root, 'b/sources')).out).length, readdirSync(store).length - 2);
  const expected = (await build(root, 'a')).files;
  // BuildKit leaves this behind, pointing into its own store.
  delete expected['src/inner/.git'];
  assert.equal(expected['src/inner/deep'], 'in a submodule');

  const stored = { opts: { 'context:pkgsmith-sources': 'local:store' }, flags: [`--local=store=${store}`] };
  const servers = [innerServer, outerServer, files, repository];
  for (const { requests } of servers) requests.length = 0;
  await withFreshDaemon(async (env) => {
    assert.deepEqual((await build(root, 'a', { ...stored, env })).files, expected);
    assert.deepEqual(
      servers.flatMap(({ requests }) => requests),
      [],
    );

    const otherCommit = readFileSync(
      join(
        store,
        readdirSync(store).find((name) => name.startsWith(`git-${first}`)),
      ),
    );
    for (const [name, content] of [
      [`sha256-${checksums(`1 ${NONCE}`).sha256}`, 'changed'],
      [`git-${commit}.tar`, otherCommit],
    ]) {
      const sound = readFileSync(join(store, name));
      write(store, { [name]: content });
      assert.match(
        (await failure(root, 'a', { ...stored, env })).error,
        new RegExp(`a/pkg.yaml:\\d+:\\d+: ${name} of the build context pkgsmith-sources is not`),
      );
      write(store, { [name]: sound });
    }
  });
});
