// Each folder here has a tree that was written for a release, and what that release made of it on amd64.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { BASE, build, pkgfile } from '../../support/build';
import { instructionKeys } from '../../support/instruction-keys';
import { filesIn, folder, temporary, write } from '../../support/files';
import { apksIn } from '../../support/melange';
import { keyPair } from '../../support/packaging';

const RELEASE = join(__dirname, '0.1.0');
const KEY = 'released.rsa.pub';
const options = {
  args: { SOURCE_DATE_EPOCH: 1_700_000_000 },
  opts: { platform: 'linux/amd64', 'context:base': `docker-image://${BASE}` },
};
const stored = (path) => readFileSync(join(RELEASE, path), 'utf8');

function copyOf(name, root = temporary()) {
  cpSync(join(RELEASE, name), root, { recursive: true });
  return root;
}

test('its tree gives the same report and dist layout', async () => {
  for (const product of ['report', 'dist']) {
    const { files } = await build(join(RELEASE, 'tree'), `greet/${product}`, options);
    assert.deepEqual(files, JSON.parse(stored(`${product}.json`)));
  }
});

test('its tree gives the same packages', async () => {
  const { publicKey, flags } = keyPair();
  const { out } = await build(write(copyOf('tree'), { [KEY]: publicKey }), 'greet/apk', { ...options, flags });
  const unsigned = (repository) => {
    const apks = apksIn(repository, 'x86_64');
    for (const { entries } of Object.values(apks)) entries[`.SIGN.RSA256.${KEY}`] = undefined;
    return apks;
  };
  assert.deepEqual(unsigned(out), unsigned(join(RELEASE, 'repository')));
});

test('its instructions have the same cache keys', async () => {
  assert.deepEqual(await instructionKeys(join(RELEASE, 'tree'), 'greet'), JSON.parse(stored('instructions.json')));
});

test('its repository is verified, and makes a root', async () => {
  const root = folder({
    Pkgfile: pkgfile({ apk: { repositories: ['os'], keyring: [KEY] } }),
    [KEY]: stored(`tree/${KEY}`),
    'a/pkg.yaml': {
      name: 'a',
      variant: 'apk',
      install: ['cmd:greet'],
      finalize: ['bin', 'share'].map((to) => ({ from: `/usr/${to}`, to })),
    },
  });
  copyOf('repository', join(root, 'os'));
  assert.deepEqual(filesIn((await build(root, 'a', options)).out), {
    'bin/greet': '#!/bin/sh\ncat /usr/share/words/list\n',
    'bin/hi': '-> greet',
    'share/words/list': 'Hello from 1.10\n',
  });
});
