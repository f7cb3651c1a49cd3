// Needs apk-tools' `apk` on PATH.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { KEY_NAME } from '../sandbox/apk-files';
import { debianRepository } from '../sandbox/debian-apks';
import { indexesOf, ourAnswer, universes } from '../support/apk-universe';
import { assertValid } from '../support/apk-validity';
import { build, imageName, pkgfile, pull, tree } from '../support/build';
import { keyPair, zlibDistribution } from '../support/packaging';
import { execute, succeed } from '../support/process';
import { askingApk } from '../support/real-apk';
import { serveFolder } from '../support/server';

const skip = !/ 3\./.test(execFileSync('apk', ['--version'], { encoding: 'utf8' })) && 'this apk is not of version 3';

test('wherever apk finds a solution, the resolver finds a valid one', { skip }, (t) => {
  const ask = askingApk();
  const [seed, numRuns] = [Number(process.env.FUZZ_SEED ?? 3), Number(process.env.FUZZ_RUNS ?? 3000)];
  const solved = fc.sample(universes, { seed, numRuns }).filter((one) => ask(indexesOf(one), one.world) !== 'fails');
  t.diagnostic(`apk solves ${solved.length} of ${numRuns} repositories`);
  for (const universe of solved) assertValid(universe, ourAnswer(indexesOf(universe), universe.world));
  assert.ok(solved.length > numRuns / 4);
});

async function rootOf(files, dependencies) {
  const name = imageName();
  const root = tree({ 'a/pkg.yaml': { name: 'a', variant: 'apk', dependencies }, ...files.texts });
  if (files.repository) cpSync(files.repository, join(root, 'os'), { recursive: true });
  await build(root, 'a/runtime', { output: `type=image,name=${name},push=true` });
  const [image] = await pull(name);
  const apk = async (...args) => (await execute('apk', ['--root', image.root, '--no-network', ...args])).stdout;
  return { root: image.root, apk };
}

test('apk info and apk audit agree with a root that is made of a repository that pkgsmith wrote', async () => {
  const key = keyPair();
  const zlib = await zlibDistribution();
  zlib['minigzip/pkg.yaml'].apk = { owners: { 'usr/share': '321:322' }, scripts: { 'post-install': '#!/bin/sh\n' } };
  // The repository has no shell for the script.
  zlib['minigzip/pkg.yaml'].scan = { ignoreNeeds: ['cmd:sh'] };
  const first = tree({ ...zlib, Pkgfile: pkgfile({ apk: { publicKey: KEY_NAME } }), [KEY_NAME]: key.publicKey });
  const repository = (await build(first, 'minigzip/apk', { flags: key.flags })).out;
  const texts = { Pkgfile: pkgfile({ apk: { repositories: ['os'], keyring: [KEY_NAME] } }), [KEY_NAME]: key.publicKey };
  const { root, apk } = await rootOf({ texts, repository }, [{ apk: 'minigzip', runtime: true }]);

  assert.equal(
    await apk('info', '-v', '--quiet', '-v').then((text) => text.match(/^\S+/gm).sort().join()),
    'libc-1.0-r0,minigzip-1.2.13-r2,zlib-1.2.13-r0',
  );
  assert.match(await apk('info', '--who-owns', '/usr/bin/minigzip'), /owned by minigzip-1.2.13-r2/);
  assert.equal(await apk('audit', '--system', '--check-permissions'), '');
  assert.equal((await succeed('chroot', [root, '/usr/bin/minigzip'], { input: 'x' })).bytes[0], 0x1f);
  appendFileSync(join(root, 'usr/bin/minigzip'), 'changed');
  assert.equal(await apk('audit', '--system'), 'U usr/bin/minigzip\n');
});

test('apk audit agrees with a root of several layers, whose loader cache ldconfig can read', async () => {
  const { url } = await serveFolder(debianRepository({ tools: ['gcc', 'libc-bin'] }));
  const texts = { Pkgfile: pkgfile({ apk: { repositories: [url], keyring: [`${url}/${KEY_NAME}`] } }) };
  const { root, apk } = await rootOf({ texts }, [{ apk: 'tools', runtime: true }]);
  assert.equal(await apk('audit', '--system', '--check-permissions'), '');
  const listed = async () => [
    ...new Set((await succeed('chroot', [root, '/usr/bin/ldconfig', '-p'])).stdout.match(/^\t\S+ \(.*?\)/gm)),
  ];
  const ours = await listed();
  await succeed('chroot', [root, '/usr/bin/ldconfig']);
  assert.deepEqual(ours, await listed());
});
