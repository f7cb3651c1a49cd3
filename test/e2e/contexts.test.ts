import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { standIn } from '../sandbox/sandbox';
import { BASE, build, buildx, failure, imageName, pkgfile, recipe, REGISTRY, tree } from '../support/build';
import { bare, commitAll, pkgsmith } from '../support/cli';
import { filesIn, folder, lines, temporary, write } from '../support/files';
import { serveGit } from '../support/git-server';
import { succeed } from '../support/process';

const IGNORING = {
  '.dockerignore': lines('\ufeff# comment\r', '/broken\r', '**/*.log', 'a/docs', '!a/docs/keep'),
  'broken/pkg.yaml': '{{',
  'a/pkg.yaml': bare('a'),
  'a/file': 'file',
  'a/x.log': '',
  'a/docs/keep': 'keep',
  'a/docs/hidden.tmpl': '{{',
};
const VISIBLE = { file: 'file', 'docs/keep': 'keep' };

test('.dockerignore hides files and recipes, from builds and from the command', async () => {
  const root = tree(IGNORING);
  assert.deepEqual((await build(root, 'a')).files, VISIBLE);
  await pkgsmith(root, ['validate', '--strict']);
});

test("the Pkgfile's own ignore file takes the place of .dockerignore", async () => {
  const root = tree({ ...IGNORING, 'Pkgfile.dockerignore': lines('broken', 'a/docs') });
  assert.deepEqual((await buildx(root, ['--target=a'])).files, { file: 'file', 'x.log': '' });
});

test('a .dockerignore that hides every recipe is disregarded, with a warning', async () => {
  const root = tree({
    '.dockerignore': lines('*', '!README.md', '!pkg.yaml'),
    'a/pkg.yaml': bare('a'),
    'a/file': 'file',
  });
  const { files, warnings } = await build(root, 'a');
  assert.deepEqual(files, { file: 'file' });
  assert.match(warnings[0].text, /hides every recipe/);
  assert.match((await pkgsmith(root, ['validate'])).stderr, /1 package, 0 errors, 1 warning/);
  assert.match((await failure(write(root, { '.dockerignore': 'a\n' }), 'a')).error, /unknown target "a"/);
});

test('the main context may be a git URL, with a subfolder', async () => {
  const repository = write(
    temporary(),
    Object.fromEntries(
      Object.entries({ Pkgfile: pkgfile(), ...IGNORING }).map(([path, content]) => [`sub/${path}`, content]),
    ),
  );
  await commitAll(repository);
  const { url } = await serveGit(repository);
  assert.deepEqual((await buildx(temporary(), ['--target=a'], { context: `${url}#main:sub` })).files, VISIBLE);
});

test('the Pkgfile may lie outside the context, or come on stdin', async () => {
  const outside = folder({ 'Other.pkgfile': pkgfile({ vars: { WHERE: 'outside' } }) });
  const root = folder({ 'a/pkg.yaml': bare('a'), 'a/x.tmpl': '{{ .WHERE }}' });
  assert.equal((await buildx(root, ['--target=a', '-f', join(outside, 'Other.pkgfile')])).files.x, 'outside');
  assert.equal(
    (await buildx(root, ['--target=a', '-f', '-'], { input: pkgfile({ vars: { WHERE: 'stdin' } }) })).files.x,
    'stdin',
  );
});

const collecting = (dependencies) => ({ name: 'a', variant: 'scratch', dependencies, finalize: [{ from: '/got' }] });

test('--build-context replaces images and stages by a folder, an image, an OCI layout and a git URL', async () => {
  const provider = tree({ 'p/pkg.yaml': bare('p'), 'p/x': 'built' });
  const [image, layout] = [imageName(), temporary()];
  await build(provider, 'p', { output: `type=image,name=${image},push=true` });
  await build(provider, 'p', { output: `type=oci,tar=false,dest=${layout},name=p:latest` });
  const repository = folder({ x: 'git' });
  await commitAll(repository);

  const root = tree({
    'a/pkg.yaml': collecting([
      { image: 'docker.io/library/absent:latest', to: '/got/folder' },
      { image: `example.invalid/absent:1@sha256:${'0'.repeat(64)}`, to: '/got/image' },
      { stage: 'slow', to: '/got/layout' },
      { stage: 'Other_One', to: '/got/git' },
    ]),
    'slow/pkg.yaml': recipe('slow', [{ build: ['exit 1'], test: ['exit 1'] }]),
    'other/pkg.yaml': bare('Other_One'),
  });
  const contexts = {
    absent: folder({ x: 'folder', secret: '', '.dockerignore': 'secret\n.dockerignore' }),
    'example.invalid/absent:1': `docker-image://${image}`,
    slow: `oci-layout://${layout}`,
    other_one: (await serveGit(repository)).url,
  };
  const { files } = await buildx(root, [
    '--target=a',
    ...Object.entries(contexts).map(([name, value]) => `--build-context=${name}=${value}`),
  ]);
  assert.deepEqual(files, { 'folder/x': 'folder', 'image/x': 'built', 'layout/x': 'built', 'git/x': 'git' });
});

test('--build-context replaces the Alpine base', async () => {
  const root = tree({
    'a/pkg.yaml': {
      ...recipe('a', ['(cat /apk-calls || echo none) > /out/calls']),
      variant: 'alpine',
      dependencies: [],
    },
  });
  const calls = async (name, image) =>
    (await buildx(root, ['--target=a', `--build-context=${name}=docker-image://${image}`])).files.calls;
  assert.equal(await calls('alpine', BASE), 'none\n');
  assert.equal(await calls('alpine:3.21', standIn(REGISTRY, 'alpine')), 'add --no-cache bash\n');
});

test('docker buildx bake passes one target to another', async () => {
  const root = tree({
    'a/pkg.yaml': collecting([
      { image: 'from-dockerfile', to: '/got' },
      { image: 'from-package', to: '/got' },
    ]),
    'b/pkg.yaml': bare('b'),
    'b/two': 'two',
    Dockerfile: 'FROM scratch\nCOPY one /\n',
    one: 'one',
    'docker-bake.json': JSON.stringify({
      target: {
        plain: {},
        b: { dockerfile: 'Pkgfile', target: 'b' },
        a: {
          dockerfile: 'Pkgfile',
          target: 'a',
          output: ['_out'],
          contexts: { 'from-dockerfile': 'target:plain', 'from-package': 'target:b' },
        },
      },
    }),
  });
  await succeed('docker', ['buildx', 'bake', 'a'], { cwd: root });
  assert.deepEqual(filesIn(join(root, '_out')), { one: 'one', two: 'two' });
});
