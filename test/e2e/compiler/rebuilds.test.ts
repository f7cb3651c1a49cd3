import assert from 'node:assert/strict';
import { randomBytes, randomUUID } from 'node:crypto';
import { test } from 'node:test';
import { build, failure, FRONTEND, imageName, pkgfile, pull, recipe, tree } from '../../support/build';
import { bare } from '../../support/cli';
import { contentOf, filesIn, folder, Link, write } from '../../support/files';
import { succeed } from '../../support/process';
import { serve } from '../../support/server';

/** lib <- app, with `other` beside them. Each call shares no cache with another. */
async function builtTree() {
  const id = randomUUID();
  const server = await serve({ source: id });
  const lib = ({ second = 'cp /pkg/data source /out', test = 'true' } = {}) =>
    recipe('lib', [
      {
        env: { id },
        sources: [server.source('source')],
        prepare: ['echo ran:lib-1'],
        build: [`echo ran:lib-2; ${second}`],
        test: [`echo ran:lib-test; ${test}`],
      },
      { install: ['echo ran:lib-3'] },
    ]);
  const user = (name, last = 'true') =>
    recipe(name, [{ env: { id }, build: [`echo ran:${name}-1; cp /data /out`, `echo ran:${name}-2; ${last}`] }], {
      dependencies: [{ stage: 'lib' }],
    });
  const root = tree({
    'lib/pkg.yaml': lib(),
    'lib/data': 'data',
    'lib/vars.yaml': 'UNUSED: 1\n',
    'lib/x.tmpl': '{{ .ARCH }}',
    'app/pkg.yaml': user('app'),
    'app/notes': '',
    'other/pkg.yaml': user('other'),
  });
  assert.deepEqual((await build(root, 'app')).ran, ['app-1', 'app-2', 'lib-1', 'lib-2', 'lib-3', 'lib-test']);
  const ran = async (files, target = 'app', options = {}) => (await build(write(root, files), target, options)).ran;
  return { root, lib, user, ran, server };
}

test('a comment, a moved line, another package, an unused variable or argument rerun nothing', async () => {
  const { lib, user, ran, server } = await builtTree();
  const { name, ...rest } = lib();
  const files = {
    Pkgfile: pkgfile({ vars: { NEW: 'x' } }),
    'lib/pkg.yaml': `# a comment\n\n${contentOf({ ...rest, name })}`,
    'lib/vars.yaml': 'UNUSED: 2\n',
    'other/pkg.yaml': user('other', 'false'),
    'other/file': '',
  };
  assert.deepEqual(await ran(files, 'app', { args: { UNUSED: 'x' } }), []);
  assert.equal(server.requests.length, 1);
});

test('an instruction reruns with those after it, and dependents only if the files differ', async () => {
  const { lib, user, ran } = await builtTree();
  assert.deepEqual(await ran({ 'app/pkg.yaml': user('app', 'true again') }), ['app-2']);
  assert.deepEqual(await ran({ 'lib/pkg.yaml': lib({ second: 'cp source /pkg/data /out' }) }), [
    'lib-2',
    'lib-3',
    'lib-test',
  ]);
  assert.deepEqual(await ran({ 'lib/pkg.yaml': lib({ second: 'echo new > /out/data' }) }), [
    'app-1',
    'app-2',
    'lib-2',
    'lib-3',
    'lib-test',
  ]);
});

test('a test reruns alone, and its failure fails the build every time', async () => {
  const { root, lib, ran } = await builtTree();
  assert.deepEqual(await ran({ 'lib/pkg.yaml': lib({ test: 'touch /out/written' }) }), ['lib-test']);
  write(root, { 'lib/pkg.yaml': lib({ test: 'false' }) });
  for (let attempt = 0; attempt < 2; attempt++) assert.deepEqual((await failure(root, 'app')).ran, ['lib-test']);
});

test("a file in a package's folder reruns that package", async () => {
  const { ran } = await builtTree();
  assert.deepEqual(await ran({ 'app/notes': 'changed' }), ['app-1', 'app-2']);
  assert.deepEqual(await ran({ 'lib/.hidden': '' }), ['lib-1', 'lib-2', 'lib-3', 'lib-test']);
});

test('another target, another checkout and another pkgsmith image rerun nothing that is shared', async () => {
  const { root, ran, server } = await builtTree();
  assert.deepEqual(await ran({}, 'other'), ['other-1', 'other-2']);
  assert.deepEqual((await build(folder(filesIn(root)), 'app')).ran, []);

  const [upgraded, context] = [imageName(), folder({ Dockerfile: `FROM ${FRONTEND}\nCOPY Dockerfile /new\n` })];
  await succeed(
    'buildctl',
    [
      'build',
      '--frontend=dockerfile.v0',
      '--local=context=.',
      '--local=dockerfile=.',
      `--output=type=image,name=${upgraded},push=true`,
    ],
    { cwd: context },
  );
  assert.deepEqual(await ran({}, 'app', { opts: { source: upgraded } }), []);
  assert.equal(server.requests.length, 1);
});

test('dependents do not wait for a test, and the result gains no layer from it', async () => {
  // The test can only finish once its dependent has run.
  let release;
  const started = new Promise((resolve) => (release = resolve));
  const server = await serve({
    wait: (_, response) => started.then(() => response.end()),
    go: (_, response) => release(response.end()),
  });
  const root = tree({
    'lib/pkg.yaml': recipe('lib', [{ network: 'default', test: [`timeout 30 wget -q ${server.url}/wait`] }]),
    'app/pkg.yaml': recipe('app', [{ network: 'default', build: [`wget -qO /out/go ${server.url}/go`] }], {
      dependencies: [{ stage: 'lib' }],
    }),
  });
  const name = imageName();
  await build(root, 'app', { output: `type=image,name=${name},push=true` });
  const [{ layers, root: files }] = await pull(name);
  assert.deepEqual([layers.length, filesIn(files)], [1, { go: '' }]);
});

test('only recipes and the folders of needed packages are uploaded', async () => {
  const megabyte = () => randomBytes(1_000_000);
  const root = tree({
    'a/pkg.yaml': bare('a'),
    'a/needed': megabyte(),
    'ab/pkg.yaml': bare('b'),
    'ab/big': megabyte(),
    '.git/objects/pack': megabyte(),
    '_out/old': megabyte(),
    loose: megabyte(),
  });
  const { statuses } = await build(root, 'a');
  const uploads = new Map(
    statuses.filter(({ id }) => id.startsWith('transferring')).map(({ vertex, current = 0 }) => [vertex, current]),
  );
  const total = [...uploads.values()].reduce((sum, bytes) => sum + bytes, 0);
  assert.ok(total > 1_000_000 && total < 1_050_000, `${total} bytes`);
});

test('a large tree, whose recipes are packed, loads as a small one does, and any fault in it fails the build', async () => {
  const deep = `${'long-'.repeat(30)}/é`;
  const root = tree({
    ...Object.fromEntries(Array.from({ length: 110 }, (_, index) => [`p${index}/pkg.yaml`, bare(`p${index}`)])),
    [`${deep}/pkg.yaml`]: bare('deep'),
    [`${deep}/vars.yaml`]: 'WHO: deep\n',
    [`${deep}/x.tmpl`]: '{{ .WHO }}',
    'linked/pkg.yaml': bare('linked'),
    'linked/vars.yaml': new Link(`../${deep}/vars.yaml`),
    'linked/y.tmpl': '{{ .WHO }}',
    'a/pkg.yaml': bare('a', {
      dependencies: [
        { stage: 'deep', to: '/pkg' },
        { stage: 'linked', to: '/pkg' },
        { stage: 'inner', to: '/pkg' },
      ],
    }),
    'a/sub/pkg.yaml': bare('inner'),
    'a/sub/z.tmpl': '{{ .VENDOR }}',
  });
  const { files, vertices } = await build(root, 'a');
  assert.ok(vertices.some(({ name }) => name.includes('pack recipes')));
  assert.deepEqual([files.x, files.y, files.z], ['deep', 'deep', 'talos']);
  assert.match(
    (await failure(write(root, { 'p77/pkg.yaml': bare('p78') }), 'a')).error,
    /duplicate package name "p78"/,
  );
  assert.match((await failure(write(root, { 'p77/pkg.yaml': 'name: [' }), 'a')).error, /p77\/pkg.yaml:1:8: YAML/);
});
