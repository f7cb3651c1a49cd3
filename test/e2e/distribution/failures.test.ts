import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startBuildkit } from '../../sandbox/daemons';
import { build, failure, recipe, tree, tryBuild, withFreshDaemon } from '../../support/build';
import { checksums, filesIn, NONCE, write } from '../../support/files';
import { keep, melangeFile } from '../../support/melange';
import { onRoot, rootTree, serveRepository } from '../../support/roots';
import { serve } from '../../support/server';

const pkg = (name, instruction, stages = []) => ({
  [`${name}/pkg.yaml`]: recipe(name, [`${instruction}; echo ran:${name}; echo ${name} > /out/${name}`], {
    version: '1',
    dependencies: stages.map((stage) => ({ stage })),
  }),
});

test('with PKGSMITH_KEEP_GOING, all that can be built is, and the error lists the rest', async () => {
  const [repository, server] = [await serveRepository([]), await serve({})];
  const download = recipe('download', [{ sources: [{ url: `${server.url}/gone`, ...checksums(NONCE) }] }], {
    version: '1',
  });
  const files = {
    ...pkg('broken', 'exit 3'),
    ...pkg('child', 'true', ['broken']),
    ...pkg('slow', 'sleep 2'),
    ...pkg('later', 'true', ['slow']),
    'download/pkg.yaml': download,
    'unmet/pkg.yaml': onRoot('unmet', ['nowhere'], [], { version: '1' }),
    'grandchild.yaml': melangeFile('grandchild', [`echo ran:grandchild; ${keep('a', 'echo')}`], {
      packages: ['child'],
    }),
    'linted.yaml': melangeFile('linted', ['echo ran:linted; mkdir ${{targets.destdir}}/bin']),
  };
  const root = rootTree([repository.url], files, {}, { melange: { sourceDir: 'none' } });
  const args = { PKGSMITH_KEEP_GOING: 1 };
  const { error, ran } = await failure(root, 'all/apk', { args });
  assert.deepEqual(ran, ['later', 'linted', 'slow']);
  assert.match(
    error,
    /^broken\/pkg.yaml:11:9: broken has failed: exit code 3 from .*\nskipped because of broken: child, grandchild$/m,
  );
  assert.match(error, /^download\/pkg.yaml:\d+:\d+: download has failed: cannot use .*404$/m);
  assert.match(error, /^linted.yaml:2:\d+: linted has failed: .*pack/m);
  assert.match(error, /^unmet\/pkg.yaml:5:5: unmet has failed: cannot install "nowhere"/m);

  write(root, {
    ...pkg('broken', 'true'),
    ...pkg('download', 'true'),
    ...pkg('unmet', 'true'),
    'linted.yaml': 'other: file',
  });
  assert.deepEqual((await build(root, 'all/apk', { args })).ran, [
    'broken',
    'child',
    'download',
    'grandchild',
    'unmet',
  ]);
});

test('a daemon that is killed loses no finished package, and the repository has the same bytes', async () => {
  let onRequest = (response) => response.end();
  const server = await serve({ signal: (_, response) => onRequest(response) });
  const last = recipe(
    'last',
    [{ network: 'default', build: [`wget -qO /dev/null ${server.url}/signal; echo ran:last; echo last > /out/last`] }],
    { version: '1', dependencies: [{ stage: 'second' }] },
  );
  const root = tree({ ...pkg('first', 'true'), ...pkg('second', 'true', ['first']), 'last/pkg.yaml': last });
  const args = { SOURCE_DATE_EPOCH: 1 };
  const undisturbed = await build(root, 'all/apk', { args });
  await withFreshDaemon(async (env, daemon) => {
    onRequest = (response) => {
      process.kill(daemon.pid, 'SIGKILL');
      response.destroy();
    };
    assert.notEqual((await tryBuild(root, 'all/apk', { args, env })).code, 0);
    onRequest = (response) => response.end();
    await startBuildkit(daemon.folder);
    const resumed = await build(root, 'all/apk', { args, env });
    assert.deepEqual([resumed.ran, filesIn(resumed.out, 'hex')], [['last'], filesIn(undisturbed.out, 'hex')]);
  });
});
