import assert from 'node:assert/strict';
import { test } from 'node:test';
import { freePort } from '../sandbox/daemons';
import { imageName } from '../support/build';
import { env as dockerEnv } from '../support/docker';
import { temporary } from '../support/files';
import { commandsOf, typeIn } from '../support/manual';
import { followTutorial } from '../support/tutorial';

const PAGE = 'docs/distributions.md';

test('the guide works as typed, and a real apk upgrades to the new release', async () => {
  const story = commandsOf(PAGE, 'Build, publish, and build again');
  const [stop] = story.at(-1).match(/^kill .*\n/m);
  const more = [
    ...commandsOf(PAGE, 'A source store'),
    'echo three > motd/motd.txt; sed -i s/release:.1/release:\\ 2/ motd/pkg.yaml\n',
    commandsOf(PAGE, 'Several machines')[0],
  ];
  const blocks = [...story.map((block) => block.replace(stop, '')), ...more, 'ls ../new/*\n', stop];
  const { stdout, stderr } = await typeIn(temporary(), blocks, { PORT: String(await freePort(0)), CACHE: imageName() });
  assert.match(
    stdout,
    /the file motd\/motd.txt has changed\n {2}motd\nAPKINDEX.tar.gz\nmotd-1.0-r1.apk\n[^]*Upgrading motd \(1.0-r0 -> 1.0-r1\)[^]*\ntwo\n[^]*motd-1.0-r2.apk/,
  );
  assert.match(stderr, /motd 1.0-r0 is published/);
});

test('the tutorial works as typed, and a real apk installs its package', async () => {
  const { stdout, stderr } = await followTutorial(dockerEnv);
  assert.match(stderr, /--target hello\/root --build-arg PKGSMITH_BEFORE=hello\/pkg.yaml:14 /);
  assert.match(stdout, /program interpreter: \/lib[^]*^hello 2.10 -> 2.11$[^]*^It is reproducible.$/m);
  const promised = /^hello\/pkg.yaml$[^]*^It has failed.$[^]*^hello-2.10-r0.apk$[^]*^Hello, world!/m;
  assert.match(stdout, promised);
  assert.match(stderr, /\[hello test 1\/1\] chroot \/rootfs .* \(hello\/pkg.yaml:\d+\)/);
  assert.match(stdout, /Installing hello \(2.10-r0\)[^]*Hello, world!/);
});
