import assert from 'node:assert/strict';
import { lstatSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { parse } from 'smol-toml';
import { FOREIGN, NATIVE } from '../sandbox/host';
import { debianProgram } from '../sandbox/tools';
import { validateSpdx } from '../sandbox/validators';
import { BASE, build, buildx, imageName, pkgfile, pull, recipe, tree, withFreshDaemon } from '../support/build';
import { bare } from '../support/cli';
import { filesIn } from '../support/files';
import { keyPair, MACHINE, zlibDistribution } from '../support/packaging';
import { succeed } from '../support/process';

async function runActions(out, prefix) {
  const PATH = `${dirname(debianProgram('patchelf', 'patchelf'))}:${process.env.PATH}`;
  await succeed(join(out, prefix, 'actions.sh'), [out], { env: { PATH } });
}

test('after actions.sh, minigzip runs from the dist layout and finds zlib through link/', async () => {
  const { out, files } = await build(tree(await zlibDistribution()), 'minigzip/dist');
  const home = `/dist/${MACHINE}/minigzip/1.2.13`;
  assert.equal(files[`${home.slice(1)}/link/zlib`], `-> /dist/${MACHINE}/zlib/1.2.13`);
  const described = parse(files[`${home.slice(1)}/package.toml`]).package;
  assert.match(described.build_id, /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
  assert.deepEqual({ ...described.dependencies.zlib }, { arch: MACHINE, req_version: '^1.2', lnk_version: '1.2.13' });
  assert.deepEqual(Object.keys(parse(files['dist/packages.toml']).package), ['libc', 'minigzip', 'zlib']);

  await runActions(out, 'dist');
  const { bytes, stderr } = await succeed('chroot', [out, `${home}/root/usr/bin/minigzip`], {
    input: 'round trip',
    env: { ...process.env, LD_DEBUG: 'libs' },
  });
  assert.equal(String(gunzipSync(bytes)), 'round trip');
  assert.ok(stderr.includes(`calling init: ${home}/link/zlib/root/usr/lib/libz.so.1`), stderr);
});

test('shebangs are pointed through link/, whatever characters the paths have', async () => {
  const name = `it's a $(script) & more`;
  const root = tree({
    Pkgfile: pkgfile({ dist: { prefix: '/opt/a&b|c' } }),
    'shell/pkg.yaml': bare('shell', {
      version: '5',
      dependencies: [{ image: BASE }],
      finalize: [{ from: '/bin/bash', to: '/usr/bin/' }],
    }),
    'a/pkg.yaml': recipe('a', ['cp /pkg/* /out; chmod 755 /out/*'], {
      version: '1',
      dependencies: [{ stage: 'shell', runtime: true }],
    }),
    [`a/${name}`]: '#!/usr/bin/env bash\necho "$BASH"\n',
  });
  const { out } = await build(root, 'a/dist');
  await runActions(out, 'opt/a&b|c');
  const home = `/opt/a&b|c/${MACHINE}/a/1`;
  assert.equal(
    (await succeed('chroot', [out, `${home}/root/${name}`])).stdout,
    `${home}/link/shell/root/usr/bin/bash\n`,
  );
});

test('NAME/sbom is valid SPDX for all that went into the package, and --sbom attaches it without a scanner', async () => {
  const root = tree(await zlibDistribution());
  const { out, files } = await build(root, 'minigzip/sbom');
  validateSpdx(join(out, 'sbom.spdx.json'));
  const { packages, relationships } = JSON.parse(files['sbom.spdx.json']);
  const nameOf = (id) => packages.find(({ SPDXID }) => SPDXID === id)?.name.replace(/^.*\/|_.*orig.*/, '');
  const relations = relationships.map(
    (one) => `${nameOf(one.spdxElementId)} ${one.relationshipType} ${nameOf(one.relatedSpdxElement)}`,
  );
  for (const expected of [
    'minigzip DEPENDS_ON zlib',
    'zlib DEPENDS_ON libc',
    'zlib-dev BUILD_DEPENDENCY_OF minigzip',
    'zlib-dev GENERATED_FROM zlib',
    'toolchain BUILD_DEPENDENCY_OF zlib',
    'minigzip GENERATED_FROM zlib',
  ]) {
    assert.ok(relations.includes(expected), `${expected} in ${relations.join('\n')}`);
  }
  assert.equal(packages.find(({ name }) => name === 'zlib').licenseDeclared, 'Zlib');

  const name = imageName();
  const { vertices } = await buildx(root, [
    '--target=minigzip/runtime',
    '--sbom=true',
    '--provenance=false',
    '--push',
    '-t',
    name,
  ]);
  assert.deepEqual(
    vertices.filter((vertex) => /scanner/.test(vertex.name)),
    [],
  );
  const [, { statements }] = await pull(name);
  assert.equal(statements[0].predicateType, 'https://spdx.dev/Document');
  assert.deepEqual(statements[0].predicate.packages, packages);
});

test('with SOURCE_DATE_EPOCH every output is the same on two empty daemons, also for a foreign target', async () => {
  const key = keyPair();
  const root = tree({
    Pkgfile: pkgfile({ apk: { publicKey: 'test.rsa.pub' } }),
    'test.rsa.pub': key.publicKey,
    'a/pkg.yaml': recipe('a', ['mkdir -p /out/usr/include; echo x | tee /out/usr/x > /out/usr/include/x.h'], {
      version: '1',
      buildPlatform: NATIVE,
      subpackages: [{ name: 'a-dev', split: ['dev'] }],
    }),
  });
  const outputs = () =>
    withFreshDaemon(async (env) => {
      const all = {};
      for (const product of ['apk', 'dist', 'report', 'sbom']) {
        const { out } = await build(root, `a/${product}`, {
          env,
          flags: key.flags,
          opts: { platform: FOREIGN },
          args: { SOURCE_DATE_EPOCH: 1700000000 },
        });
        all[product] = filesIn(out, 'hex');
        for (const path of readdirSync(out, { recursive: true }))
          assert.equal(lstatSync(join(out, path)).mtimeMs, 1700000000_000, path);
      }
      return all;
    });
  const first = await outputs();
  assert.equal(Object.keys(first.apk).length, 3);
  assert.deepEqual(await outputs(), first);
});
