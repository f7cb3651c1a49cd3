// The commands of the README, as typed.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { KEY_NAME } from '../sandbox/apk-files';
import { recipe } from '../support/build';
import { filesIn, folder, temporary } from '../support/files';
import { commandsOf, typeIn } from '../support/manual';
import { keep, melangeFile } from '../support/melange';
import { KEY, serveRepository } from '../support/roots';

test('README: a new tree', async () => {
  const { stdout } = await typeIn(temporary(), commandsOf('README.md', 'Start a new tree'));
  assert.match(stdout, /^Hello from my distribution 0.1.0 on \w+$/m);
});

test('README: a bldr tree', async () => {
  const root = folder({
    Pkgfile: '# syntax = ghcr.io/siderolabs/bldr:v0.6.3\nformat: v1alpha2\n',
    'tools/pkg.yaml': recipe('tools', ['echo built > /out/file']),
  });
  await typeIn(root, commandsOf('README.md', 'Build a bldr tree'));
  assert.deepEqual(filesIn(join(root, '_out')), { file: 'built\n' });
});

test('README: a melange file', async () => {
  const { url } = await serveRepository([]);
  const file = melangeFile('hello', [keep('greeting', 'echo hello')]);
  Object.assign(file.environment.contents, { repositories: [url], keyring: [KEY_NAME] });
  const root = folder({ 'hello.yaml': file, [KEY_NAME]: KEY.publicKey });
  const { stdout } = await typeIn(root, commandsOf('README.md', 'Build melange files'));
  assert.match(stdout, /^APKINDEX.tar.gz\nhello-\S+\.apk$/m);
});

test('Moving from nfpm: files that were built elsewhere', async () => {
  const { stdout } = await typeIn(temporary(), commandsOf('docs/from-nfpm.md'));
  for (const name of [/beacon-1.2.0-r0.apk$/m, /beacon_1.2.0-0_\w+.deb$/m, /beacon-1.2.0-0.\w+.rpm$/m])
    assert.match(stdout, name);
});
