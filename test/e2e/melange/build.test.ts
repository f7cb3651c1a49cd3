import assert from 'node:assert/strict';
import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { KEY_NAME } from '../../sandbox/apk-files';
import { build, failure, FRONTEND, recipe, tryBuildx } from '../../support/build';
import { contentOf, folder, lines, Link, NONCE, write } from '../../support/files';
import { apksIn, keep, melangeFile } from '../../support/melange';
import { KEY, rootTree, serveRepository, small } from '../../support/roots';

let repository;
before(async () => (repository = await serveRepository([small('extra'), small('only-for-tests')])));
const treeOf = (files, melange = {}) =>
  rootTree([repository.url], files, {}, { melange: { files: ['*.yaml'], ...melange } });
const shared = (result, name) => result.files[`usr/share/${name}`];

test('a file builds on its own, into a repository', async () => {
  const file = melangeFile('alone', [keep('note', 'cat note.txt')]);
  file.environment.contents = { repositories: [repository.url], keyring: [KEY_NAME], packages: ['busybox'] };
  const root = folder({ 'alone.yaml': file, 'note.txt': 'beside it', [KEY_NAME]: KEY.publicKey });
  const result = await tryBuildx(root, ['-f', 'alone.yaml', `--build-arg=BUILDKIT_SYNTAX=${FRONTEND}`]);
  assert.equal(result.code, 0, result.error);
  const { entries } = apksIn(result.out).alone;
  assert.equal(entries['usr/share/note'].text, 'beside it');
  assert.equal(JSON.parse(entries['var/lib/db/sbom/alone-1.0-r0.spdx.json'].text).packages[0].versionInfo, '1.0-r0');
});

test("steps get melange's shell, folders and variables", async () => {
  const steps = [
    'false && echo never',
    {
      'working-directory': 'a',
      environment: { LEVEL: 'outer', PATH: '/bin' },
      pipeline: [
        { runs: keep('inherited', 'echo $PWD $LEVEL $PATH') },
        { runs: keep('own', 'echo $PWD $LEVEL'), 'working-directory': 'b', environment: { LEVEL: 'inner' } },
      ],
    },
    keep(
      'variables',
      'echo $HOME $UNSET$FIRST $SECOND $SOURCE_DATE_EPOCH ${PKG_NAME-none} $(id -u) $(id -u build) $(cat /usr/share/extra)',
    ),
    { if: '${{build.arch}} == "none"', runs: 'exit 1', needs: { packages: ['missing'] } },
  ];
  const files = {
    'a.yaml': melangeFile('a', steps),
    'one.env': 'export FIRST=1',
    'two.env': 'FIRST=2\nSECOND="$FIRST"',
  };
  const result = await build(treeOf(files, { envFiles: ['one.env', 'two.env'], packages: ['extra'] }), 'a');
  assert.equal(shared(result, 'inherited'), '/home/build/a outer /bin\n');
  assert.equal(shared(result, 'own'), '/home/build/b inner\n');
  assert.equal(shared(result, 'variables'), '/home/build 1 2 0 none 0 1000 1.0-r0\n');
  assert.match(
    (await failure(treeOf({ 'a.yaml': melangeFile('a', ['false | true']) }), 'a')).error,
    /a.yaml:14\n[^]*>>>.*false \| true/,
  );
});

test('the workspace has the regular files of the source folder that are not ignored', async () => {
  const list = keep('list', 'find . | grep -v melange-out | sort | xargs; ls -l run | cut -c1-10');
  const root = treeOf(
    {
      'a.yaml': melangeFile('a', [list]),
      'b.yaml': melangeFile('b', [keep('list', 'ls -A')]),
      'a/run': '',
      'a/deep/kept': '',
      'a/deep/x.log': '',
      'a/link': new Link('run'),
      'a/.melangeignore': '*.log\n',
    },
    { sourceDir: '$PKG_NAME' },
  );
  chmodSync(join(root, 'a/run'), 0o750);
  mkdirSync(join(root, 'a/empty'));
  assert.equal(shared(await build(root, 'a'), 'list'), '. ./.melangeignore ./deep ./deep/kept ./run\n-rwxr-x---\n');
  assert.equal(shared(await build(root, 'b'), 'list'), 'melange-out\n');
});

test('each step is cached on its own, and what describes a package reruns none, nor any of a dependent', async () => {
  const file = (last, description, more) =>
    contentOf(
      melangeFile('a', [`# ${description}\necho ran:first`, `echo ran:last; ${keep('a', last)}`], {
        package: { description },
        ...more,
      }),
    );
  const root = treeOf({
    'a.yaml': file('echo 1', 'one'),
    'b.yaml': melangeFile('b', [`echo ran:b; ${keep('b', 'cat /usr/share/a')}`], { packages: ['a'] }),
  });
  assert.deepEqual((await build(root, 'b/apk')).ran, ['b', 'first', 'last']);
  write(root, {
    'a.yaml': `# A comment\n${file('echo 1', 'two', { update: { enabled: true }, test: { pipeline: [{ runs: 'true' }] } })}`,
  });
  assert.deepEqual((await build(root, 'b/apk')).ran, []);
  write(root, { 'a.yaml': file('echo 2', 'two') });
  const edited = await build(root, 'b');
  assert.deepEqual([edited.ran, shared(edited, 'b')], [['b', 'last'], '2\n']);
});

test('packages have their relations, scripts, owners and capabilities', async () => {
  const install = lines(
    'cd ${{targets.destdir}}; mkdir -p usr/bin usr/lib/pkgconfig usr/share/man/man1 var/lib/app usr/lib/python3.13/site-packages',
    `printf '#!/usr/bin/env perl\\n' > usr/bin/tool; chmod 755 usr/bin/tool; ln -s tool usr/bin/alias`,
    `echo 'Requires: zlib >= 1' > usr/lib/pkgconfig/a.pc; touch usr/share/man/man1/tool.1`,
    'chown 321:322 var/lib/app; chown build:build usr/bin/tool',
  );
  const own = {
    epoch: 3,
    dependencies: {
      runtime: ['extra', 'cmd:tool'],
      provides: ['editor=${{package.full-version}}'],
      replaces: ['old'],
      'provider-priority': '5',
    },
    scriptlets: { 'post-install': '#!/bin/sh\ntrue\n', trigger: { script: '#!/bin/sh\n', paths: ['/usr/share/x/*'] } },
    setcap: [{ path: '/usr/bin/tool', add: { cap_net_raw: 'ep' }, reason: 'pings' }],
  };
  const subpackages = [
    { name: 'a-dev', pipeline: [{ uses: 'split/dev' }], dependencies: { runtime: ['a'] } },
    { name: 'a-doc', pipeline: [{ uses: 'split/manpages' }] },
    {
      name: 'a-${{range.key}}',
      range: 'parts',
      options: { 'no-provides': true },
      pipeline: [{ runs: keep('part', 'echo ${{range.value}}') }],
    },
  ];
  const file = melangeFile('a', [install], {
    package: own,
    subpackages,
    data: [{ name: 'parts', items: { x: 'ex' } }],
  });
  const root = treeOf({
    'a.yaml': file,
    'user/pkg.yaml': recipe('user', ['cp /usr/share/part /out'], { dependencies: [{ stage: 'a-x' }] }),
  });
  const { a, 'a-dev': dev, 'a-doc': doc, ...rest } = apksIn((await build(root, 'a/apk')).out);
  assert.deepEqual(Object.keys(rest), ['a-x']);
  assert.deepEqual(a.info.depend, ['cmd:perl', 'extra', 'python-3.13-base']);
  assert.deepEqual(a.info.provides, ['cmd:tool=1.0-r3', 'editor=1.0-r3']);
  assert.deepEqual([a.info.replaces, a.info.provider_priority, a.info.triggers], [['old'], 5, '/usr/share/x/*']);
  assert.equal(a.entries['.post-install'].text, '#!/bin/sh\ntrue\n');
  assert.deepEqual(
    ['var/lib/app/', 'usr/bin/tool'].map((path) => [a.entries[path].uid, a.entries[path].gid]),
    [
      [321, 322],
      [0, 0],
    ],
  );
  assert.equal(a.entries['usr/bin/tool'].records.get('SCHILY.xattr.security.capability').readUInt32LE(4), 1 << 13);
  assert.deepEqual(
    [dev.files, dev.info.depend, dev.info.provides],
    [['usr/lib/pkgconfig/a.pc'], ['a', 'pc:zlib'], ['pc:a=1.0-r3']],
  );
  assert.deepEqual([doc.files, doc.info.depend, doc.info.origin], [['usr/share/man/man1/tool.1'], ['man-db'], 'a']);
  assert.deepEqual((await build(root, 'user')).files, { part: 'ex\n' });
});

test('a fatal linter fails the APK, unless it is disabled', async () => {
  const file = (disabled) =>
    melangeFile('a', ['mkdir ${{targets.destdir}}/bin'], { package: { checks: { disabled } } });
  assert.match((await failure(treeOf({ 'a.yaml': file([]) }), 'a/apk')).logs, /\[usrmerge\]\n.*checks: \{disabled/);
  assert.match((await build(treeOf({ 'a.yaml': file(['usrmerge']) }), 'a/apk')).warnings[0].text, /usrmerge/);
});

test('steps run as the user of run-as, who can write to the workspace and the cache', async () => {
  const file = melangeFile('a', [`touch /var/cache/melange/x new; echo more >> given; ${keep('id', 'id -u')}`]);
  file.environment.accounts = { 'run-as': 'build' };
  const { entries } = apksIn((await build(treeOf({ 'a.yaml': file, given: '' }), 'a/apk')).out).a;
  assert.deepEqual([entries['usr/share/id'].text, entries['usr/share/id'].uid], ['1000\n', 0]);
});

test('the cache folder outlasts a build, and a build context takes its place', async () => {
  const root = treeOf({
    'a.yaml': melangeFile('a', [`echo kept > /var/cache/melange/${NONCE}`]),
    'b.yaml': melangeFile('b', [`touch /var/cache/melange/new; ${keep('found', `cat /var/cache/melange/${NONCE}`)}`]),
  });
  await build(root, 'a');
  assert.equal(shared(await build(root, 'b'), 'found'), 'kept\n');
  const given = {
    opts: { 'context:melange-cache': 'local:cache' },
    flags: [`--local=cache=${folder({ [NONCE]: 'given' })}`],
  };
  assert.equal(shared(await build(root, 'b', given), 'found'), 'given');
});

test('tests run only when asked for, each in a new root where a server outlives its step', async () => {
  const checks = (last) => ({
    environment: { contents: { packages: ['only-for-tests'] }, environment: { OWN: 'set' } },
    pipeline: [
      {
        runs: 'echo ran:main; test -f /usr/share/a -a -f /usr/share/only-for-tests -a ! -e /usr/share/extra -a $OWN = set -a -f given',
      },
      { runs: 'sleep 600 & echo $! > /tmp/pid' },
      { name: 'alive', runs: last },
    ],
  });
  const subpackages = [{ name: 'a-part', test: { pipeline: [{ runs: 'echo ran:part; test ! -e /usr/share/a' }] } }];
  const tree = (last) =>
    treeOf(
      {
        'a.yaml': melangeFile('a', [keep('a', 'echo')], { packages: ['extra'], subpackages, test: checks(last) }),
        given: '',
      },
      { testPackages: ['busybox'] },
    );
  assert.deepEqual((await build(tree('false'), 'a/apk')).ran, []);
  assert.deepEqual((await build(tree('kill $(cat /tmp/pid)'), 'a/test')).ran, ['main', 'part']);
  assert.match(
    (await failure(tree('exit 7'), 'a/test')).error,
    />>>.*exit 7[^]*a.yaml:\d+:\d+: the step "alive" of the test of a has failed/,
  );
});

test('capabilities need the entitlement, and say so', async () => {
  const probe = keep('mounted', 'mkdir m; mount -t tmpfs none m && echo yes || echo no');
  const root = treeOf({ 'a.yaml': melangeFile('a', [probe], { capabilities: { add: ['CAP_SYS_ADMIN'] } }) });
  const without = await build(root, 'a');
  assert.equal(shared(without, 'mounted'), 'no\n');
  assert.match(without.warnings[0].text, /^a.yaml:\d+:3: .*--allow security.insecure/);
  const allowed = await build(root, 'a', { flags: ['--allow=security.insecure'] });
  assert.deepEqual([shared(allowed, 'mounted'), allowed.warnings], ['yes\n', []]);
});

test('of a large tree only the needed files must load, and an edit is seen', async () => {
  const others = Array.from({ length: 40 }, (_, index) => [
    `p${index}.yaml`,
    melangeFile(`p${index}`, [keep(`p${index}`, 'echo')]),
  ]);
  const supplier = (text) =>
    melangeFile('supplier', [], {
      subpackages: [
        { name: 'part', dependencies: { provides: ['virtual=1'] }, pipeline: [{ runs: keep('part', `echo ${text}`) }] },
      ],
    });
  const root = treeOf(
    {
      ...Object.fromEntries(others),
      'broken.yaml': 'package:\n  name: broken\n  nonsense: [',
      'other.yaml': 'no: package',
      'supplier.yaml': supplier('one'),
      'a.yaml': melangeFile('a', [keep('a', 'cat /usr/share/part')], { packages: ['virtual'] }),
    },
    { sourceDir: '$PKG_NAME' },
  );
  assert.equal(shared(await build(root, 'a'), 'a'), 'one\n');
  assert.equal(shared(await build(write(root, { 'supplier.yaml': supplier('two') }), 'a'), 'a'), 'two\n');
  assert.match((await failure(root, 'broken')).error, /broken.yaml:3/);
});

test("a root prefers packages as apko does, among the tree's own too, and NAME/runtime has the package itself", async () => {
  const provider = { provides: ['tool'], 'provider-priority': 10, runtime: ['extra=1.0'] };
  const subpackages = [{ name: 'tool-bin', dependencies: provider, pipeline: [{ runs: keep('tool', 'echo real') }] }];
  const root = treeOf({
    'tool.yaml': melangeFile('tool', [keep('meta', 'echo meta')], { subpackages }),
    'a.yaml': melangeFile('a', [keep('seen', 'cat /usr/share/tool /usr/share/extra')], { packages: ['tool'] }),
  });
  assert.equal(shared(await build(root, 'a'), 'seen'), 'real\n1.0-r0');
  assert.equal(shared(await build(root, 'tool/runtime'), 'meta'), 'meta\n');
});

test('a cycle is broken by the repository that only one of its files names', async () => {
  const [withB, plain] = [await serveRepository([small('b', '0.9-r0')]), await serveRepository([])];
  const a = melangeFile('a', [keep('a', 'echo "a($(cat /usr/share/b))"')], { packages: ['b'] });
  a.environment.contents.repositories = [withB.url];
  const b = melangeFile('b', [keep('b', 'echo "b($(cat /usr/share/a))"')], { packages: ['a'] });
  const root = rootTree([plain.url], { 'a.yaml': a, 'b.yaml': b }, {}, { melange: {} });
  assert.equal(shared(await build(root, 'b'), 'b'), 'b(a(0.9-r0))\n');
});
