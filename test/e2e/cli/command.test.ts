import assert from 'node:assert/strict';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { CHECKOUT } from '../../sandbox/host';
import { build, buildArgFlags, buildx, EXAMPLE_ARGS, EXAMPLES, FRONTEND, recipe, tree } from '../../support/build';
import { BUNDLE, commitAll, git, pkgsmith } from '../../support/cli';
import { filesIn, folder, NONCE, temporary } from '../../support/files';
import { execute, succeed } from '../../support/process';
import { serve } from '../../support/server';
import { apksIn, keep, melangeFile } from '../../support/melange';
import { rootTree, serveRepository } from '../../support/roots';
import { commandsOf, typeIn } from '../../support/manual';

async function pipeIntoBuildctl(command, root, flags) {
  const out = temporary();
  const { bytes } = await succeed(command, ['llb', ...flags], { cwd: root });
  return {
    out,
    ...(await execute('buildctl', ['build', '--local=context=.', `--output=type=local,dest=${out}`], {
      cwd: root,
      input: bytes,
    })),
  };
}

test('llb | buildctl gives the files that the frontend gives, and shares its cache', async () => {
  const server = await serve({ file: NONCE });
  const sbom = { outputPath: '/out/spdx/a.json', version: '1' };
  const root = tree({
    'lib/pkg.yaml': recipe('lib', [
      {
        sources: [server.source('file')],
        build: ['cp file /pkg/x /out; head -c9 /dev/urandom | base64 > /out/random'],
        test: ['true'],
        sbom,
      },
    ]),
    'lib/x.tmpl': '{{ .BUILD_ARG_WORD }}',
    'a/pkg.yaml': recipe('a', ['true'], { dependencies: [{ stage: 'lib', to: '/out' }] }),
  });
  const { files } = await build(root, 'a', { args: { WORD: 'word' } });
  assert.deepEqual([files.file, files.x], [NONCE, 'word']);
  assert.equal(files['spdx/a.json'], (await pkgsmith(root, ['sbom', '-t', 'lib'])).stdout);
  const piped = await pipeIntoBuildctl(BUNDLE, root, ['-t', 'a', '--build-arg=WORD=word']);
  assert.equal(piped.code, 0, piped.stderr);
  assert.deepEqual(filesIn(piped.out), files);
});

test('a failed test fails llb | buildctl, at its line', async () => {
  const { code, stderr } = await pipeIntoBuildctl(BUNDLE, tree({ 'a/pkg.yaml': recipe('a', [{ test: ['exit 4'] }]) }), [
    '-t',
    'a',
  ]);
  assert.equal(code, 1);
  assert.match(stderr, /a\/pkg\.yaml:11\n[^]*>>> +- exit 4/);
});

test('the tree that init writes builds', async () => {
  const root = temporary();
  await pkgsmith(root, ['init', '--image', FRONTEND]);
  assert.match(
    (await buildx(root, ['--target=tools'])).files['usr/share/hello/greeting.txt'],
    /^Hello from my distribution 0\.1\.0 on \w+\n$/,
  );
});

/** The checkout as it is now, committed to a repository of its own. */
async function currentSources() {
  const root = temporary();
  const paths = (await git(CHECKOUT, 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).stdout.split(
    '\0',
  );
  for (const path of paths.filter((name) => name && existsSync(join(CHECKOUT, name))))
    cpSync(join(CHECKOUT, path), join(root, path));
  await commitAll(root);
  return root;
}

/** Each gives the path of the command. They work on a copy, as packing rebuilds dist/, which other tests are running. */
const INSTALLERS = {
  'a tarball, as the README says': async () => {
    const prefix = temporary();
    const [line] = commandsOf('README.md', 'Get it')[0].split('\n');
    await typeIn(await currentSources(), [`${line}\n`], {
      npm_config_prefix: prefix,
      npm_config_prefer_offline: 'true',
    });
    return join(prefix, 'bin/pkgsmith');
  },
  'a git URL': async () => {
    const project = folder({ 'package.json': '{}' });
    await succeed('npm', ['install', '--prefer-offline', `git+file://${await currentSources()}`], { cwd: project });
    return join(project, 'node_modules/.bin/pkgsmith');
  },
};

for (const [name, install] of Object.entries(INSTALLERS)) {
  test(`installed from ${name}, the command builds the examples and a melange file`, async () => {
    const command = await install();
    await succeed(command, ['validate', '--strict', '--root', EXAMPLES], { cwd: temporary() });
    const { code, stderr, out } = await pipeIntoBuildctl(command, EXAMPLES, [
      '-t',
      'tools',
      ...buildArgFlags(EXAMPLE_ARGS),
    ]);
    assert.equal(code, 0, stderr);
    assert.equal((await succeed('chroot', [out, '/usr/bin/roman', '4'])).stdout, 'IV\n');

    const file = melangeFile('hello', [keep('greeting', 'echo hello')]);
    const root = rootTree([(await serveRepository([])).url], { 'hello.yaml': file }, {}, { melange: {} });
    const built = await pipeIntoBuildctl(command, root, ['-t', 'hello/apk']);
    assert.equal(built.code, 0, built.stderr);
    assert.equal(apksIn(built.out).hello.entries['usr/share/greeting'].text, 'hello\n');
  });
}
