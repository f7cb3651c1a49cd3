import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { NATIVE } from '../../sandbox/host';
import { BASE, build, buildx, failure, imageName, pkgfile, pull, recipe, tree } from '../../support/build';
import { bare, pkgsmith } from '../../support/cli';
import { filesIn, folder, lines, NONCE, temporary } from '../../support/files';
import { succeed } from '../../support/process';

test("the Pkgfile's env reaches templates and instructions, and its vars win in templates", async () => {
  const root = tree({
    Pkgfile: pkgfile({ requires: '>=0.1', env: { VENDOR: 'acme', NEW: 'env' }, vars: { NEW: 'var' } }),
    'a/pkg.yaml': recipe('a', ['echo {{ .VENDOR }} {{ .NEW }} $VENDOR $NEW $PKG_VERSION $(cat /pkg/x) > /out/x'], {
      version: '1.10',
    }),
    'a/x.tmpl': '{{ .PKG_VERSION }}',
  });
  assert.equal((await build(root, 'a')).files.x, 'acme var acme env 1.10 1.10\n');
});

test('requires refuses another version of pkgsmith', async () => {
  const { error } = await failure(tree({ Pkgfile: pkgfile({ requires: '>=99' }), 'a/pkg.yaml': bare('a') }), 'a');
  assert.match(error, /Pkgfile:3:11: this tree requires pkgsmith ">=99", and this is \d/);
});

test('templates may be Handlebars', async () => {
  const root = tree({
    Pkgfile: pkgfile({ templates: 'handlebars', vars: { WORD: '<a&b>' } }),
    'a/vars.yaml': 'LOUD: "{{ upper WORD }}"\n',
    'a/pkg.yaml': recipe('a', ["echo '{{ LOUD }}' | cat - /pkg/x > /out/x"]),
    'a/x.tmpl': '{{#each (splitList "," "1,2")}}{{this}}{{../WORD}}{{/each}}',
  });
  assert.equal((await build(root, 'a')).files.x, '<A&B>\n1<a&b>2<a&b>');
});

test('platforms refuses another target platform, also for a dependency, but validate passes it by', async () => {
  const root = tree({
    'arm/pkg.yaml': lines('name: arm', 'variant: scratch', 'platforms: [linux/riscv64]'),
    'a/pkg.yaml': bare('a', { dependencies: [{ stage: 'arm', platform: '{{ .BUILD_ARG_P | default `riscv64` }}' }] }),
  });
  await build(root, 'a');
  assert.match(
    (await failure(root, 'a', { args: { P: 'amd64' } })).error,
    /arm\/pkg.yaml:3:1: "arm" does not build for linux\/amd64, only for linux\/riscv64/,
  );
  await pkgsmith(root, ['validate', '--strict']);
});

test('a version range judges the dependency, or says why it cannot', async () => {
  const root = tree({
    'lib/pkg.yaml': bare('lib', { version: '{{ index . `BUILD_ARG_V` }}' }),
    'a/pkg.yaml': bare('a', { dependencies: [{ stage: 'lib', version: '^9.2' }] }),
  });
  await build(root, 'a', { args: { V: '9.9p1' } });
  for (const [V, reason] of [
    ['10.0', /must be \^9.2, but it is "10.0"\n/],
    ['trunk', /which has no order/],
    ['', /it has no "version"/],
  ]) {
    assert.match((await failure(root, 'a', { args: { V } })).error, reason);
  }
});

test('a context dependency is cached by its content, and must be given', async () => {
  const root = tree({
    'a/pkg.yaml': recipe('a', ['echo ran:a; cp /data/x /out'], { dependencies: [{ context: 'data' }] }),
  });
  const given = () => ['--target=a', `--build-context=data=${folder({ 'data/x': 'given' })}`];
  assert.deepEqual((await buildx(root, given())).files, { x: 'given' });
  assert.deepEqual((await buildx(root, given())).ran, []);
  assert.match((await failure(root, 'a')).error, /a\/pkg.yaml:5:14: the build context "data" is not given/);
});

test('NAME/runtime has the runtime closure and the image settings', async () => {
  const image = {
    entrypoint: ['/bin/sh', '-c'],
    cmd: ['cat /which'],
    env: { A: 'b c' },
    user: '1:2',
    workdir: '/w',
    labels: { l: 'package' },
  };
  const writer = (name, dependencies, more) =>
    recipe(name, [`echo ${name} | tee /out/${name} > /out/which`], { dependencies, ...more });
  const root = tree({
    Pkgfile: pkgfile({ labels: { l: 'tree', m: 'tree' } }),
    'lib/pkg.yaml': writer('lib', [{ image: BASE, runtime: true }]),
    'tool/pkg.yaml': writer('tool', []),
    'app/pkg.yaml': writer('app', [{ stage: 'lib', runtime: true }, { stage: 'tool' }], { image }),
    'slash/pkg.yaml': writer('tool/runtime', [], { steps: [{ build: ['mkdir /out; touch /out/slash'] }] }),
  });
  const name = imageName();
  await build(root, 'app/runtime', { output: `type=image,name=${name},push=true` });
  const [
    {
      config: { config },
      root: files,
    },
  ] = await pull(name);
  assert.deepEqual(config, {
    User: '1:2',
    Env: ['A=b c'],
    Entrypoint: image.entrypoint,
    Cmd: image.cmd,
    WorkingDir: '/w',
    Labels: { l: 'package', m: 'tree' },
  });
  assert.equal((await succeed('chroot', [files, ...config.Entrypoint, ...config.Cmd])).stdout, 'app\n');
  assert.deepEqual(
    ['lib', 'tool'].map((file) => existsSync(join(files, file))),
    [true, false],
  );
  assert.deepEqual((await build(root, 'tool/runtime')).files, { slash: '' });
  assert.match((await failure(root, 'app/runtim')).error, /did you mean "app\/runtime"/);
});

test("verify catches a forgotten runtime dependency that the package's own test does not", async () => {
  const root = tree({
    'lib/pkg.yaml': recipe('lib', ['echo data > /out/needed']),
    'app/pkg.yaml': recipe(
      'app',
      [{ build: ['echo "cat /needed" > /out/app'], test: ['sh /out/app; echo ran:test'] }],
      {
        dependencies: [{ stage: 'lib', runtime: '{{ .BUILD_ARG_RUNTIME }}' }],
        verify: {
          dependencies: [{ image: BASE }, { stage: 'harness' }],
          steps: [{ test: ['test ! -e /pkg && sh /app'] }],
        },
      },
    ),
    'harness/pkg.yaml': bare('harness', { dependencies: [{ stage: 'app' }] }),
    'user/pkg.yaml': bare('user', { dependencies: [{ stage: 'app' }] }),
  });
  assert.deepEqual((await build(root, 'user', { args: { RUNTIME: true } })).ran, ['test']);
  const { error, vertices } = await failure(root, 'user', { args: { RUNTIME: false } });
  assert.match(error, />>> +- test ! -e \/pkg && sh \/app/);
  assert.match(vertices.find((vertex) => vertex.error).name, /^\[app verify test 1\/1\]/);
});

test('if, name, workdir and groups', async () => {
  const note = (word) => [`echo ${word} $PWD \${CC:-none} >> /out/log`];
  const steps = [
    {
      if: 'BUILD_ARG_DEBUG == "1"',
      env: { CC: 'skipped' },
      sources: [{ git: 'https://example.invalid/{{ .UNSET }}', commit: 'a'.repeat(40) }],
      build: ['exit 1'],
    },
    {
      name: 'outer',
      workdir: 'src',
      env: { CC: 'clang' },
      cachePaths: ['/cache'],
      if: 'PKG_NAME == "a"',
      steps: [
        { name: 'inner', workdir: 'lib', build: note('one') },
        { env: { CC: 'gcc' } },
        { build: ['test -d /cache', ...note('two')] },
      ],
    },
    { workdir: '/elsewhere', build: note('three') },
    { build: ['test ! -e /cache', ...note('four')] },
  ];
  const { files, vertices, warnings } = await build(tree({ 'a/pkg.yaml': recipe('a', steps) }), 'a');
  assert.equal(
    files.log,
    lines('one /tmp/build/src/lib clang', 'two /tmp/build/src gcc', 'three /elsewhere none', 'four /tmp/build none'),
  );
  assert.ok(vertices.some(({ name }) => name.startsWith('[a outer inner build 1/1]')));
  assert.deepEqual(warnings, []);
  assert.match(
    (await failure(tree({ 'a/pkg.yaml': recipe('a', [{ if: 'ARHC == "x"' }]) }), 'a')).error,
    /a\/pkg.yaml:10:9: if: unknown variable "ARHC"/,
  );
});

test('caches share by id, take turns when locked, and presets point tools at them', async () => {
  const locked = (name, path) =>
    recipe(name, [
      {
        cachePaths: [{ path, id: NONCE, sharing: 'locked' }],
        build: [`mkdir ${path}/lock; sleep 0.5; rmdir ${path}/lock; touch ${path}/${name}`],
      },
    ]);
  const presets = {
    caches: ['go', 'cargo', 'npm', 'pip', 'ccache', 'apk'],
    build: [
      'for d in $GOCACHE $GOMODCACHE $CARGO_HOME $npm_config_cache $PIP_CACHE_DIR $CCACHE_DIR /etc/apk/cache; do mkdir -p $d; echo x >> $d/count; cat $d/count; done | wc -l > /out/count',
    ],
  };
  const root = tree({
    'one/pkg.yaml': locked('one', '/one'),
    'two/pkg.yaml': locked('two', '/two'),
    'a/pkg.yaml': recipe(
      'a',
      [
        { cachePaths: [{ path: '/c', id: NONCE, sharing: 'locked' }], build: ['ls /c > /out/ls'] },
        presets,
        presets,
        { build: ['test -z "${GOCACHE:-}" -a ! -e /var/cache/pkgsmith'] },
      ],
      { dependencies: [{ stage: 'one' }, { stage: 'two' }] },
    ),
  });
  assert.deepEqual((await build(root, 'a', { args: { BUILDKIT_CACHE_MOUNT_NS: NONCE } })).files, {
    ls: 'one\ntwo\n',
    count: '14\n',
  });
});

test('a secret reaches its step, and is in no layer, log, graph or provenance', async () => {
  const value = `hunter2-${NONCE}`;
  const secrets = [
    { id: 'token' },
    { id: 'token', env: 'TOKEN' },
    { id: 'token', file: '/root/.netrc' },
    { id: 'absent', optional: true },
  ];
  const steps = [
    {
      secrets,
      build: [
        '(cat /run/secrets/token /root/.netrc; echo -n $TOKEN) | wc -c > /out/size; test ! -e /run/secrets/absent',
      ],
    },
    { build: ['test -z "${TOKEN:-}" -a ! -e /run/secrets/token'] },
  ];
  const root = tree({ 'a/pkg.yaml': recipe('a', steps, { finalize: [{ from: '/' }] }) });
  const name = imageName();
  const result = await buildx(root, [
    '--target=a',
    '--push',
    '-t',
    name,
    '--provenance=mode=max',
    `--secret=id=token,src=${folder({ value })}/value`,
  ]);
  const [image, { statements }] = await pull(name);
  assert.equal(readFileSync(join(image.root, 'out/size'), 'utf8'), `${3 * value.length}\n`);
  const llb = (await pkgsmith(root, ['llb', '-t', 'a', '--json'])).stdout;
  assert.doesNotMatch(
    JSON.stringify([filesIn(image.root), image.config, statements, result.logs, result.vertices, llb]),
    /hunter2/,
  );
  assert.match(
    (await buildx(root, ['--target=a', '--call=outline'])).stdout,
    /SECRET +REQUIRED\nabsent +\ntoken +true/,
  );
  assert.match((await failure(root, 'a', { flags: ['--no-cache'] })).error, />>> +- \(cat[^]*secret token: not found/);
});

test('ssh forwards an agent', async (t) => {
  const socket = join(temporary(), 'agent');
  const agent = spawn(process.execPath, ['-e', 'require("net").createServer().listen(process.argv[1])', socket]);
  t.after(() => agent.kill());
  while (!existsSync(socket)) await sleep(20);
  const root = tree({
    'a/pkg.yaml': recipe('a', [{ ssh: ['default'], build: ['stat -c %F $SSH_AUTH_SOCK > /out/kind'] }], {
      buildPlatform: NATIVE,
    }),
  });
  assert.match((await failure(root, 'a')).error, /no SSH key|unset ssh forward key/);
  assert.equal((await build(root, 'a', { flags: [`--ssh=default=${socket}`] })).files.kind, 'socket\n');
});
