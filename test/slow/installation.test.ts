import assert from 'node:assert/strict';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { CHECKOUT } from '../sandbox/host';
import { buildArgFlags, EXAMPLE_ARGS, EXAMPLES } from '../support/build';
import { commitAll, git } from '../support/cli';
import { folder, temporary } from '../support/files';
import { succeed } from '../support/process';
import { pipeIntoBuildctl } from '../support/piped-build';
import { apksIn, keep, melangeFile } from '../support/melange';
import { rootTree, serveRepository } from '../support/roots';
import { commandsOf, typeIn } from '../support/manual';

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
