import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { standIn } from '../../sandbox/sandbox';
import { debianProgram } from '../../sandbox/tools';
import {
  BASE,
  build,
  buildx,
  failure,
  imageName,
  pkgfile,
  pull,
  recipe,
  REGISTRY,
  tree,
  tryBuildx,
} from '../../support/build';
import { bare, commitAll, git, pkgsmith } from '../../support/cli';
import { filesIn, folder, lines, NONCE, temporary, write } from '../../support/files';
import { serveGit } from '../../support/git-server';
import { succeed } from '../../support/process';
import { serve } from '../../support/server';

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

test('the folders of a large tree are uploaded in batches, and each package gets its own files', async () => {
  const names = Array.from({ length: 130 }, (_, index) => `p${index}`);
  const root = tree({
    ...Object.fromEntries(names.map((name) => [`${name}/pkg.yaml`, bare(name)])),
    ...Object.fromEntries(names.map((name) => [`${name}/${name}.txt`, name])),
    'a/pkg.yaml': bare('a', {
      dependencies: names.map((stage) => ({ stage, to: '/got' })),
      finalize: [{ from: '/got' }],
    }),
  });
  const expected = Object.fromEntries(names.map((name) => [`${name}.txt`, name]));
  const { files, vertices } = await build(root, 'a');
  assert.deepEqual(files, expected);
  assert.ok(vertices.some(({ name }) => name === '[internal] load package files 2'));
  await commitAll(root);
  const { url } = await serveGit(root);
  assert.deepEqual((await buildx(temporary(), ['--target=a'], { context: `${url}#main` })).files, expected);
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

test('a context that feeds a dependency replaces no package or image of its name', async () => {
  const root = tree({
    'a/pkg.yaml': recipe('a', ['cat /in/x /b/x /from-b /base/x > /out/all'], {
      dependencies: [
        { context: 'a', to: '/in' },
        { stage: 'b' },
        { context: 'b', to: '/b' },
        { context: BASE, to: '/base' },
      ],
    }),
    'b/pkg.yaml': recipe('b', ['printf built, > /out/from-b']),
  });
  const contexts = ['a', 'b', BASE].map((name, index) => `--build-context=${name}=${folder({ x: `${index},` })}`);
  assert.deepEqual((await buildx(root, ['--target=a', ...contexts])).files, { all: '0,1,built,2,' });
});

async function taggedRepository() {
  const inner = folder({ file: 'inner' });
  await commitAll(inner);
  const repository = folder({
    'sub/Pkgfile': pkgfile(),
    'sub/a/pkg.yaml': bare('a'),
    'sub/a/x.tmpl': `tagged {{ .BUILD_ARG_SOURCE_DATE_EPOCH | default "undated" }}`,
    'sub/whole/pkg.yaml': { ...collecting([{ context: 'whole', to: '/got' }]), name: 'whole' },
  });
  await commitAll(repository);
  await git(repository, 'submodule', 'add', (await serveGit(inner)).url, 'module');
  await succeed('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.org', 'commit', '-qm', NONCE], {
    cwd: repository,
    env: { ...process.env, GIT_COMMITTER_DATE: '@1600000000 +0200' },
  });
  await git(repository, 'tag', 'v1');
  const tagged = (await git(repository, 'rev-parse', 'HEAD')).stdout.trim();
  const later = await commitAll(write(repository, { 'sub/a/x.tmpl': 'later' }));
  return { repository, tagged, later, url: (await serveGit(repository)).url };
}

test('a git context takes the query of the Dockerfile frontend, and a wrong checksum fails', async () => {
  const { repository, url, tagged, later } = await taggedRepository();
  const from = (query) => tryBuildx(temporary(), ['--target=a'], { context: `${url}?${query}` });
  assert.equal((await from(`ref=v1&checksum=${tagged}&subdir=sub`)).files.x, 'tagged undated');
  assert.equal((await from('branch=main&subdir=sub')).files.x, 'later');
  const refusals = {
    [`tag=v1&checksum=${later}&subdir=sub`]: /expected checksum to match/,
    [`checksum=${tagged}&subdir=sub`]: /expected checksum to match/,
    'ref=v1&chekcsum=1': /unknown parameter "chekcsum"; did you mean "checksum"/,
    'ref=v1#main': /more than one ref/,
  };
  for (const [query, message] of Object.entries(refusals)) {
    const { code, error } = await failure(repository, 'a', { opts: { context: `${url}?${query}` } });
    assert.match(error, message, `${query} gave ${code}`);
  }
  const whole = async (query) =>
    Object.keys(
      (await buildx(join(repository, 'sub'), ['--target=whole', `--build-context=whole=${url}?${query}`])).files,
    ).filter((path) => ['module/file', '.git/HEAD'].includes(path));
  assert.deepEqual(await whole('tag=v1'), ['module/file']);
  assert.deepEqual(await whole('tag=v1&submodules=false&keep-git-dir'), ['.git/HEAD']);
});

test('a context may be written github.com/owner/repo', async () => {
  const { url } = await taggedRepository();
  const rule = {
    action: 'CONVERT',
    selector: {
      identifier: 'git://github.com/owner/repo#v1:sub',
      constraints: [{ key: 'git.fullurl', value: 'https://github.com/owner/repo', condition: 'EQUAL' }],
    },
    updates: { identifier: `${url.replace('http', 'git')}#v1:sub`, attrs: { 'git.fullurl': url } },
  };
  const policy = join(folder({ policy: JSON.stringify({ rules: [rule] }) }), 'policy');
  const options = { opts: { context: 'github.com/owner/repo#v1:sub' }, flags: [`--source-policy-file=${policy}`] };
  assert.equal((await build(temporary(), 'a', options)).files.x, 'tagged undated');
});

test('SOURCE_DATE_EPOCH may name a context: a commit or a download has a time, and a folder has none', async () => {
  const { repository, url } = await taggedRepository();
  const sub = join(repository, 'sub');
  await git(repository, 'checkout', '-q', 'v1');
  const { bytes } = await succeed('tar', ['-cC', sub, '--mtime=@1500000000', '.']);
  const zstd = (await succeed(debianProgram('zstd', 'zstd'), [], { input: bytes })).bytes;
  const server = await serve({
    zstd,
    dated: (_, response) =>
      response.writeHead(200, { 'last-modified': new Date(1400000000_000).toUTCString() }).end(bytes),
  });
  const cases = [
    ['context', { context: `${url}#v1:sub` }, 1600000000],
    ['other', { 'context:other': `${url}#v1` }, 1600000000],
    ['context', { context: `${server.url}/dated` }, 1400000000],
    ['context', { context: `${server.url}/zstd` }, 1500000000],
    ['context', {}, undefined],
  ];
  for (const [SOURCE_DATE_EPOCH, opts, time] of cases) {
    const name = imageName();
    await build(sub, 'a', { opts, args: { SOURCE_DATE_EPOCH }, output: `type=image,name=${name},push=true` });
    const [{ config, root }] = await pull(name);
    assert.equal(filesIn(root).x, `tagged ${time ?? 'undated'}`);
    if (time)
      assert.deepEqual([Date.parse(config.created), statSync(join(root, 'x')).mtimeMs], [time * 1000, time * 1000]);
  }
});
