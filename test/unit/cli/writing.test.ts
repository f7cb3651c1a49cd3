// No command loses an edit, leaves a cut file, or pins a cut download.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { appendFileSync, chmodSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { ESLint } from 'eslint';
import { END_OF_ARCHIVE, tarFile } from '../../../lib/io/tar';
import { CHECKOUT, findOnPath } from '../../sandbox/host';
import { bare, BUNDLE, pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { checksums, contentOf, filesIn, folder, lines, Link, temporary, write } from '../../support/files';
import { melangeFile } from '../../support/melange';
import { execute } from '../../support/process';
import { serve } from '../../support/server';

const OLD = checksums('old');
const MELANGE = 'format: v1alpha2\nmelange: {sourceDir: none}\n';
const ownRecipe = (url, sums = OLD, version = '1.0') =>
  contentOf(bare('a', { version, steps: [{ sources: [{ url, destination: 'x', ...sums }] }] }));
const melangeRecipe = (uri) =>
  contentOf(melangeFile('a', [{ uses: 'fetch', with: { uri, 'expected-sha256': OLD.sha256 } }]));

/** A Pkgfile that has the version and the checksums of each package, as in Talos. */
const sharedVariables = (url, versions) => ({
  Pkgfile: {
    format: 'v1alpha2',
    vars: Object.fromEntries(
      Object.entries(versions).flatMap(([name, version]) => [
        [`${name}_version`, version],
        ...Object.entries(checksums(`${name}-${version}`)).map(([algorithm, sum]) => [`${name}_${algorithm}`, sum]),
      ]),
    ),
  },
  ...Object.fromEntries(
    Object.keys(versions).map((name) => [
      `${name}/pkg.yaml`,
      lines(
        `name: ${name}\nvariant: scratch\nfinalize: [{from: /pkg}]\nsteps:\n  - sources:\n      - url: ${url}/${name}-{{ .${name}_version }}`,
        `        destination: x\n        sha256: "{{ .${name}_sha256 }}"\n        sha512: "{{ .${name}_sha512 }}"`,
      ),
    ]),
  ),
});

/** Answers each request with its own path, after `meanwhile` is done. */
const serveAfter = (meanwhile) =>
  serve(new Proxy({}, { get: (_, path) => async (_request, response) => (await meanwhile(), response.end(path)) }));

test('bump and update keep an edit that is saved during their download', async () => {
  let edit;
  const { url, requests } = await serveAfter(() => edit());
  const own = { 'a/pkg.yaml': ownRecipe(`${url}/a-$PKG_VERSION`) };
  const melange = { Pkgfile: MELANGE, 'a.yaml': melangeRecipe(`${url}/a-\${{package.version}}`) };
  for (const [files, path] of [
    [own, 'a/pkg.yaml'],
    [melange, 'a.yaml'],
  ]) {
    for (const args of [
      ['bump', 'a', '1.10'],
      ['update', path],
    ]) {
      const [root, expected] = [plainTree(files), plainTree(files)];
      edit = () => undefined;
      await pkgsmith(expected, args);
      requests.length = 0;
      edit = () => write(root, { [path]: `# An edit.\n${files[path]}` });
      await pkgsmith(root, args);
      assert.deepEqual(filesIn(root), { ...filesIn(expected), [path]: `# An edit.\n${filesIn(expected)[path]}` });
      assert.equal(requests.length, 1);
    }
  }

  const root = plainTree(own);
  const other = ownRecipe(`${url}/a-$PKG_VERSION`, OLD, '3.0');
  edit = () => write(root, { 'a/pkg.yaml': other });
  assert.match(
    (await tryPkgsmith(root, ['bump', 'a', '2.0'])).stderr,
    /version has changed to 3.0 while the command ran/,
  );
  assert.equal(filesIn(root)['a/pkg.yaml'], other);
});

test('a checksum is that of the address as it is when the checksum is written', async () => {
  const { url } = await serveAfter(() => write(root, { 'a/pkg.yaml': files['a/pkg.yaml'].replace('/a-', '/moved-') }));
  const files = sharedVariables(url, { a: '1.0' });
  const root = folder(files);
  await pkgsmith(root, ['bump', 'a', '2.0']);
  assert.ok(filesIn(root).Pkgfile.includes(checksums('moved-2.0').sha256));
});

test('several bumps at once all reach the Pkgfile', async () => {
  const wanted = { a: '1.10.100', b: '2.0.1', c: '3.0.1', d: '4.10.1' };
  const names = Object.keys(wanted);
  let open;
  const allWaiting = new Promise((resolve) => (open = resolve));
  const { url, requests } = await serveAfter(() => (requests.length === names.length && open(), allWaiting));
  const root = folder(sharedVariables(url, Object.fromEntries(names.map((name) => [name, '0.0.1']))));
  await Promise.all(names.map((name) => pkgsmith(root, ['bump', name, wanted[name]])));
  assert.deepEqual(filesIn(root), filesIn(folder(sharedVariables(url, wanted))));
});

test('a cut archive is never pinned, and a whole one is', async () => {
  const entry = tarFile('a/file', randomBytes(20_000), 0);
  const tar = Buffer.concat([entry, tarFile('a/other', Buffer.from('text'), 0), END_OF_ARCHIVE]);
  const compressed = ['xz', 'bzip2', 'zstd'].filter(findOnPath).map((tool) => execFileSync(tool, { input: tar }));
  const emptyZip = Buffer.concat([Buffer.from('504b0506', 'hex'), Buffer.alloc(18)]);
  const cases = [
    ...[gzipSync(tar), gzipSync('no tar file'), emptyZip, ...compressed].map((whole) => [whole, whole.subarray(0, -5)]),
    [tar, tar.subarray(0, 5000)],
    [tar, entry],
    [gzipSync(tar), gzipSync(tar.subarray(0, 5000))],
  ];
  const tryCase = async ([whole, part], index) => {
    const { url } = await serve({ 'a-2.0': part, 'a-3.0': whole });
    const root = plainTree(
      index === 1
        ? { Pkgfile: MELANGE, 'a.yaml': melangeRecipe(`${url}/a-\${{package.version}}`) }
        : { 'a/pkg.yaml': ownRecipe(`${url}/a-$PKG_VERSION`) },
    );
    const before = filesIn(root);
    const commands = [['bump', 'a', '2.0'], ...(part === entry ? [['init', '--name=b', `--from=${url}/a-2.0`]] : [])];
    for (const args of commands) assert.match((await tryPkgsmith(root, args)).stderr, /cannot .* cut or damaged/);
    assert.deepEqual(filesIn(root), before);
    await pkgsmith(root, ['bump', 'a', '3.0']);
    assert.ok(Object.values(filesIn(root)).join().includes(checksums(whole).sha256));
  };
  await Promise.all(cases.map(tryCase));
});

/** A limit on the size of files makes a write stop halfway, as a full disk does. A block has 512 bytes. */
const withRoomFor = (blocks, root, args) =>
  execute('sh', ['-c', `ulimit -f ${blocks}; exec "$@"`, 'sh', process.execPath, BUNDLE, ...args], { cwd: root });

test('on a full disk, a command writes nothing, and works once there is room', async () => {
  const keys = temporary();
  const long = `format: v1alpha2\n${'# A comment.\n'.repeat(1000)}`;
  for (const [blocks, root, args] of [
    [0, plainTree({ 'a/pkg.yaml': bare('a') }), ['lock']],
    [1, plainTree({}), ['keygen', `--output=${keys}`]],
    [16, folder({ Pkgfile: long }), ['keygen', `--output=${keys}`]],
    [0, temporary(), ['init', 'new/tree']],
    [0, plainTree({ 'a/pkg.yaml': bare('a', { version: '1' }) }), ['bump', 'a', '--release']],
  ]) {
    const before = [filesIn(root), filesIn(keys)];
    const { code, stderr } = await withRoomFor(blocks, root, args);
    assert.deepEqual([code, filesIn(root), filesIn(keys)], [1, ...before]);
    assert.match(stderr, /cannot write this file: EFBIG.*nothing was written/);
    await pkgsmith(root, args);
  }
});

test('a file keeps its mode and the symbolic links to it', async () => {
  const { url } = await serveAfter(() => undefined);
  const root = plainTree({
    'shared/recipe': ownRecipe(`${url}/a-$PKG_VERSION`),
    'a/pkg.yaml': new Link('../shared/recipe'),
    'Pkgfile.lock': new Link('shared/lock'),
  });
  chmodSync(join(root, 'shared/recipe'), 0o460);
  await pkgsmith(root, ['bump', 'a', '2.0']);
  await pkgsmith(root, ['lock']);
  const { 'shared/lock': lock, ...others } = filesIn(root);
  assert.ok(JSON.parse(lock));
  assert.deepEqual(others, {
    Pkgfile: 'format: v1alpha2\n',
    'Pkgfile.lock': '-> shared/lock',
    'a/pkg.yaml': '-> ../shared/recipe',
    'shared/recipe': ownRecipe(`${url}/a-$PKG_VERSION`, checksums('a-2.0'), '2.0'),
  });
  assert.equal(statSync(join(root, 'shared/recipe')).mode & 0o777, 0o460);
});

test('lock leaves a lock file alone that has changed while it asked a registry', async () => {
  const manifest = (_request, response) => {
    appendFileSync(join(root, 'Pkgfile.lock'), 'theirs');
    response.writeHead(200, { 'content-type': 'application/vnd.oci.image.index.v1+json' }).end('{"manifests":[]}');
  };
  const { port } = await serve({ 'v2/base/manifests/1': manifest });
  const root = plainTree({ 'a/pkg.yaml': bare('a', { dependencies: [{ image: `127.0.0.1:${port}/base:1` }] }) });
  assert.match((await tryPkgsmith(root, ['lock'])).stderr, /Pkgfile.lock:.* has changed while the command ran/);
  assert.equal(readFileSync(join(root, 'Pkgfile.lock'), 'utf8'), 'theirs');
});

test('bump warns if a package manager would not take the new version for an upgrade', async () => {
  const root = plainTree({ 'a/pkg.yaml': bare('a', { version: '1.1' }) });
  assert.match((await pkgsmith(root, ['bump', 'a', '1.05'])).stderr, /warning: as APK, 1.05 is not newer than 1.1/);
  assert.doesNotMatch((await pkgsmith(root, ['bump', 'a', '2.0'])).stderr, /warning/);
});

test('the linter keeps a command from writing in another way', async () => {
  const linter = new ESLint({
    cwd: CHECKOUT,
    ruleFilter: ({ ruleId }) => ruleId === 'no-restricted-imports',
    overrideConfig: { languageOptions: { parserOptions: { projectService: false } } },
  });
  const text = lines(
    "import { readFileSync } from 'node:fs';",
    "import { writeFileSync } from 'node:fs';",
    "import * as fs from 'fs';",
    "import { rename } from 'node:fs/promises';",
  );
  const [{ messages }] = await linter.lintText(text, { filePath: 'cli/commands/lock.ts' });
  assert.deepEqual(
    messages.map(({ line }) => line),
    [2, 3, 4],
  );
});
