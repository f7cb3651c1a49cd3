import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { imageName, pkgfile } from '../support/build';
import { env as dockerEnv } from '../support/docker';
import { folder, write } from '../support/files';
import { stamped } from '../support/life/publishing';
import { commandsOf, typeIn } from '../support/manual';
import { followTutorial } from '../support/tutorial';

const PAGE = 'docs/whole-trees.md';

test('the commands for a source store and for several machines work as typed', async () => {
  const root = join(folder({ 'tree/Pkgfile': pkgfile() }), 'tree');
  write(root, { ...stamped('greeting'), ...stamped('motd') });
  const blocks = [
    'pkgsmith keygen --name acme\n',
    ...commandsOf(PAGE, 'A source store'),
    commandsOf(PAGE, 'Several machines')[0],
    'ls ../new/*\n',
  ];
  const { stdout } = await typeIn(root, blocks, { CACHE: imageName() });
  assert.match(stdout, /^APKINDEX.tar.gz\ngreeting-1.0-r0.apk\nmotd-1.0-r0.apk$/m);
});

test('the tutorial works as typed, and a real apk installs its package', async () => {
  const { stdout, stderr } = await followTutorial(dockerEnv);
  assert.match(stderr, /--target hello\/root --build-arg PKGSMITH_BEFORE=hello\/pkg.yaml:18 /);
  assert.match(stdout, /program interpreter: \/lib[^]*^hello 2.10 -> 2.11$[^]*^It is reproducible.$/m);
  const promised = /^hello\/pkg.yaml$[^]*^It has failed.$[^]*^hello-2.10-r0.apk$[^]*^Hello, world!/m;
  assert.match(stdout, promised);
  assert.match(stderr, /\[hello test 1\/1\] chroot \/rootfs .* \(hello\/pkg.yaml:\d+\)/);
  assert.match(stdout, /Installing hello \(2.10-r0\)[^]*Hello, world!/);
});
