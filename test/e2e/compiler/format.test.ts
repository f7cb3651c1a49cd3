import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { standIn } from '../../sandbox/sandbox';
import { BASE, build, failure, pkgfile, recipe, REGISTRY, tree } from '../../support/build';
import { folder, NONCE } from '../../support/files';
import { serve } from '../../support/server';

test('variables reach templates by precedence, and only built-ins and env reach instructions', async () => {
  const root = tree({
    Pkgfile: pkgfile({ vars: { A: 'pkgfile', B: 'pkgfile', VENDOR: 'acme' } }),
    'vars.yaml': 'B: root-{{ .B }}\nC: root\nVERSION: 1.10\n',
    'group/a/vars.yaml': 'C: "{{ .C }}-own"\n',
    'group/a/pkg.yaml': recipe('a', [
      {
        env: { KEPT: '$HOME x', NONCE: '' },
        build: ['echo {{ .A }} {{ .B }} {{ .C }} {{ .VERSION }} {{ .VENDOR }} {{ .BUILD_ARG_TAG }} > /out/template'],
      },
      { build: ['env | grep -vE "^(_|HOME|SHLVL|OTEL_.*|TRACE.*)=" | sort > /out/env'] },
    ]),
  });
  const { files } = await build(root, 'a', { args: { TAG: 'a=b' }, opts: { platform: 'linux/amd64' } });
  assert.equal(files.template, 'pkgfile root-pkgfile root-own 1.10 acme a=b\n');
  const flags = '-O2 -g0 -march=x86-64-v2 -mtune=generic';
  assert.deepEqual(files.env.trim().split('\n'), [
    ...['ARCH=x86_64', 'BUILD=x86_64-linux-musl', `CFLAGS=${flags}`, `CXXFLAGS=${flags}`, 'HOST=x86_64-linux-musl'],
    ...['KEPT=$HOME x', 'LDFLAGS=-s', 'NONCE=', 'PATH=/toolchain/bin:/bin:/usr/bin:/sbin:/usr/sbin', 'PKG_NAME=a'],
    ...['PWD=/tmp/build', 'SYSROOT=/talos', 'TARGET=x86_64-talos-linux-musl', 'TOOLCHAIN=/toolchain', 'VENDOR=talos'],
  ]);
});

test('/pkg has the folder without recipes, and templates go to the nearest package', async () => {
  const root = tree({
    'a/pkg.yaml': recipe('a', ['cp -a /pkg/. /out']),
    'a/vars.yaml': 'WHO: a\n',
    'a/.hidden/x.tmpl': '{{ .WHO }}',
    'a/patches/fix.patch': 'fix',
    'a/inner/pkg.yaml': recipe('inner', ['true']),
    'a/inner/y.tmpl': '{{ .WHO }}',
    'a/z/z.tmpl': '{{ .WHO | upper }}',
    '_out/pkg.yaml': 'never: [read',
  });
  const { files, out } = await build(root, 'a');
  assert.deepEqual(files, {
    '.hidden/x.tmpl': '{{ .WHO }}',
    '.hidden/x': 'a',
    'patches/fix.patch': 'fix',
    'inner/y.tmpl': '{{ .WHO }}',
    'z/z.tmpl': '{{ .WHO | upper }}',
    'z/z': 'A',
  });
  assert.equal(statSync(join(out, 'z/z')).mode & 0o777, 0o644);
});

test('a package may be the root of the tree', async () => {
  const root = tree({ 'pkg.yaml': recipe('a', ['ls -A /pkg > /out/list']), file: '', '_out/old': '' });
  assert.equal((await build(root, 'a')).files.list, 'Pkgfile\nfile\n');
});

test('phases run in order in one working directory, and what a test writes is discarded', async () => {
  const step = {
    test: ['echo test >> log', 'grep -q test log'],
    install: ['echo install >> log'],
    build: ['cd /', 'echo build >> log'],
    prepare: ['echo prepare > log'],
  };
  const { files } = await build(tree({ 'a/pkg.yaml': recipe('a', [step, { install: ['cp log /out'] }]) }), 'a');
  assert.deepEqual(files, { log: 'prepare\nbuild\ninstall\n' });
});

for (const instruction of ['false; true', 'false | true', 'echo $UNSET']) {
  test(`"${instruction}" fails an instruction`, async () => {
    assert.match((await failure(tree({ 'a/pkg.yaml': recipe('a', [instruction]) }), 'a')).error, /a\/pkg\.yaml:\d+/);
  });
}

test('shell picks the interpreter', async () => {
  const root = tree({
    'a/pkg.yaml': recipe('a', ['echo $0 ${BASH_VERSION:-no-bash} > /out/shell'], { shell: '/bin/ash' }),
  });
  assert.equal((await build(root, 'a')).files.shell, '/bin/ash no-bash\n');
});

test('dependencies come in order with their runtime closure, and later files win', async () => {
  const writer = (name, dependencies) =>
    recipe(name, [`mkdir /out/d; echo ${name} | tee /out/d/${name} > /out/d/last`], { dependencies });
  const root = tree({
    'deep/pkg.yaml': writer('deep', []),
    'unused/pkg.yaml': writer('unused', []),
    'lib/pkg.yaml': writer('lib', [{ stage: 'deep', runtime: 'yes' }, { stage: 'unused' }]),
    'app/pkg.yaml': writer('app', [{ stage: 'lib', runtime: true }]),
    'top/pkg.yaml': {
      name: 'top',
      variant: 'scratch',
      dependencies: [
        { stage: 'app' },
        { stage: 'lib' },
        { stage: 'unused', from: '/d/unused', to: '/d/moved/' },
        { image: BASE, from: '/etc/group', to: '/d/moved/' },
      ],
      finalize: [{ from: '/d' }],
    },
  });
  const { files } = await build(root, 'top');
  assert.deepEqual(files, {
    app: 'app\n',
    lib: 'lib\n',
    deep: 'deep\n',
    last: 'deep\n',
    'moved/unused': 'unused\n',
    'moved/group': 'root:x:0:\n',
  });
});

test('finalize follows a symlink, creates its destination, gives files to root and sets their time', async () => {
  const finalize = [
    { from: '/link', to: '/new/dir' },
    { from: '/out/f', to: '/renamed' },
  ];
  const made = recipe('a', ['echo x > /out/f; chown 7:7 /out/f; ln -s /out /link'], { finalize });
  const root = tree({
    'a/pkg.yaml': made,
    'b/pkg.yaml': recipe('b', ['stat -c "%n %u:%g %Y" /new /new/dir/f /renamed > /out/stat'], {
      dependencies: [{ stage: 'a' }],
    }),
  });
  const { files } = await build(root, 'b', { args: { SOURCE_DATE_EPOCH: 1700000001 } });
  assert.equal(files.stat, '/new 0:0 1700000001\n/new/dir/f 0:0 1700000001\n/renamed 0:0 1700000001\n');
});

test('a package with nothing to finalize is empty', async () => {
  assert.deepEqual((await build(tree({ 'a/pkg.yaml': 'name: a\nvariant: scratch\n' }), 'a')).files, {});
});

test('sources are downloaded into the working directory, asking for any type', async () => {
  const server = await serve({ one: `one ${NONCE}`, two: `two ${NONCE}` });
  const steps = [
    { sources: [server.source('one')] },
    {
      sources: [server.source('two', { destination: 'sub/dir/2' })],
      build: ['cp -r . /out; stat -c %a /tmp > /out/mode'],
    },
  ];
  const { files } = await build(tree({ 'a/pkg.yaml': recipe('a', steps) }), 'a');
  assert.deepEqual(files, { one: `one ${NONCE}`, 'sub/dir/2': `two ${NONCE}`, mode: '1777\n' });
  assert.deepEqual(
    server.requests.map(({ headers }) => headers.accept),
    ['*/*', '*/*'],
  );
});

test('only a step that asks for the network has it', async () => {
  const server = await serve({ hello: 'hello' });
  const fetching = (name) => [`wget -qO /out/${name} ${server.url}/hello || echo offline > /out/${name}`];
  const steps = ['default', undefined, 'host', 'none'].map((network) => ({
    network,
    build: fetching(network ?? 'unset'),
  }));
  const { files } = await build(tree({ 'a/pkg.yaml': recipe('a', steps) }), 'a', { flags: ['--allow=network.host'] });
  assert.deepEqual(files, { default: 'hello', unset: 'offline\n', host: 'hello', none: 'offline\n' });
});

test('cachePaths persist under their namespace, and are no part of the root', async () => {
  const step = {
    cachePaths: ['/cache/deep'],
    build: ['echo {{ .BUILD_ARG_RUN }} >> /cache/deep/log; cp /cache/deep/log /out'],
  };
  const root = tree({ 'a/pkg.yaml': recipe('a', [step, { build: ['test ! -e /cache'] }]) });
  const log = async (RUN, namespace) =>
    (await build(root, 'a', { args: { RUN, BUILDKIT_CACHE_MOUNT_NS: namespace } })).files.log;
  assert.equal(await log(1, NONCE), '1\n');
  assert.equal(await log(2, NONCE), '1\n2\n');
  assert.equal(await log(3, `other-${NONCE}`), '3\n');
});

test('--no-cache reruns instructions but no download', async () => {
  const server = await serve({ file: `cached ${NONCE}` });
  const root = tree({
    'a/pkg.yaml': recipe('a', [
      { sources: [server.source('file')], build: ['echo ran:build'], test: ['echo ran:test'] },
    ]),
  });
  await build(root, 'a');
  assert.deepEqual((await build(root, 'a', { flags: ['--no-cache'] })).ran, ['build', 'test']);
  assert.equal(server.requests.length, 1);
});

test('proxy arguments reach instructions and are no part of the cache key', async () => {
  const root = tree({ 'a/pkg.yaml': recipe('a', ['echo $http_proxy $HTTPS_PROXY $no_proxy > /out/proxies']) });
  const args = { HTTP_PROXY: 'http://127.0.0.1:1', https_proxy: 'http://127.0.0.1:2', NO_PROXY: 'localhost' };
  const expected = { proxies: 'http://127.0.0.1:1 http://127.0.0.1:2 localhost\n' };
  assert.deepEqual((await build(root, 'a', { args })).files, expected);
  assert.deepEqual((await build(root, 'a')).files, expected);
});

test('variant alpine has bash as /bin/sh, and installs packages after the dependencies', async () => {
  const rule = {
    action: 'CONVERT',
    selector: { identifier: 'docker-image://docker.io/library/alpine:*' },
    updates: { identifier: `docker-image://${standIn(REGISTRY, 'alpine')}` },
  };
  const flags = [`--source-policy-file=${folder({ policy: JSON.stringify({ rules: [rule] }) })}/policy`];
  const alpine = (name, install) => ({
    name,
    install,
    steps: [{ build: ['mkdir /out; cp /apk-calls /out; echo ${BASH_VERSION:+bash} > /out/shell'] }],
    finalize: [{ from: '/out' }],
  });
  const root = tree({
    'a/pkg.yaml': alpine('a', ['m4', 'perl; reboot']),
    'b/pkg.yaml': alpine('b', ['no-such-package']),
  });
  assert.deepEqual((await build(root, 'a', { flags })).files, {
    'apk-calls': 'add --no-cache bash\nadd --no-cache m4 perl; reboot\n',
    shell: 'bash\n',
  });
  const { vertices } = await failure(root, 'b', { flags });
  assert.equal(vertices.find(({ error }) => error).name, '[b apk add] no-such-package (b/pkg.yaml:3)');
});
