import assert from 'node:assert/strict';
import { chmodSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { bare, commitAll, git, pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { checksums, contentOf, filesIn, folder, lines, write } from '../../support/files';
import { serve } from '../../support/server';

const ZEROS = { sha256: '0'.repeat(64), sha512: '0'.repeat(128) };
const source = (name, url, sums) => ({
  [`${name}/pkg.yaml`]: bare(name, { steps: [{ sources: [{ url, destination: 'x', ...sums }] }] }),
});
const variables = (prefix) => ({
  sha256: `{{ index . (print ${prefix} \`_256\`) }}`,
  sha512: `{{ index . (print ${prefix} \`_512\`) }}`,
});
const entries = (prefix, { sha256, sha512 }) => [`  ${prefix}_256: ${sha256} # café`, `  ${prefix}_512: "${sha512}"`];

for (const [form, save] of Object.entries({
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16 with CRLF': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
})) {
  test(`only the reached checksums change, for both architectures, in ${form}`, async () => {
    const server = await serve({ '2/x86_64': 'intel', '2/aarch64': 'arm' });
    const pkgfile = (intel, arm) =>
      save(
        lines(
          'format: v1alpha2',
          'vars:',
          '  version: v2.0.1',
          ...entries('x86_64', intel),
          ...entries('aarch64', arm),
          ...entries('other', ZEROS),
        ),
      );
    const root = plainTree({
      Pkgfile: pkgfile(ZEROS, ZEROS),
      'a/vars.yaml': 'major: "{{ (semver .version).Major }}"\n',
      ...source('a', `${server.url}/{{ .major }}/{{ .ARCH }}`, variables('.ARCH')),
      ...source('b', `${server.url}/other`, variables('`other`')),
    });
    chmodSync(join(root, 'Pkgfile'), 0o640);
    assert.equal((await pkgsmith(root, ['update', 'Pkgfile', 'version'])).stdout, 'updated Pkgfile\n');
    assert.deepEqual(readFileSync(join(root, 'Pkgfile')), pkgfile(checksums('intel'), checksums('arm')));
    assert.equal(statSync(join(root, 'Pkgfile')).mode & 0o777, 0o640);
    assert.equal(server.requests.length, 2);
  });
}

test('a diff on stdin names the variables, also for a tree in a subfolder', async () => {
  const server = await serve({ 2: 'two' });
  const files = (version, sums) => ({
    'tree/Pkgfile': 'format: v1alpha2\n',
    'tree/é/vars.yaml': `version: ${version}\n`,
    'tree/é/pkg.yaml': source('a', `${server.url}/{{ .version }}`, sums)['a/pkg.yaml'],
  });
  const root = folder(files(1, checksums('one')));
  await commitAll(root);
  write(root, files(2, checksums('one')));
  await pkgsmith(root, ['--root=tree', 'update'], { input: (await git(root, 'diff', '-U0')).stdout });
  assert.deepEqual(filesIn(join(root, 'tree')), filesIn(join(folder(files(2, checksums('two'))), 'tree')));
});

test('nothing is written if a download fails, or if another source relies on the checksum', async () => {
  const server = await serve({ 'a-1': 'a' });
  const shared = variables('`sum`');
  const cases = [
    [
      /cannot download .*b-1: HTTP 404/,
      { ...source('a', `${server.url}/a-{{ .v }}`, ZEROS), ...source('b', `${server.url}/b-{{ .v }}`, ZEROS) },
    ],
    [
      /share one sha256 in Pkgfile/,
      { ...source('a', `${server.url}/a-{{ .v }}`, shared), ...source('b', `${server.url}/old`, shared) },
    ],
  ];
  for (const [message, files] of cases) {
    const root = plainTree({
      Pkgfile: lines('format: v1alpha2', 'vars:', '  v: 1', ...entries('sum', ZEROS)),
      ...files,
    });
    const before = filesIn(root);
    const { code, stderr } = await tryPkgsmith(root, ['update', 'Pkgfile', 'v']);
    assert.equal(code, 1);
    assert.match(stderr, message);
    assert.deepEqual(filesIn(root), before);
  }
});

test('an unknown variable gets the nearest name', async () => {
  const root = plainTree({ 'vars.yaml': 'version: 1\n' });
  assert.match(
    (await tryPkgsmith(root, ['update', './vars.yaml', 'verison'])).stderr,
    /does not define "verison"; did you mean "version"/,
  );
});

const ADDRESSES = {
  'the version': (url, n) => ({
    'a/pkg.yaml': { ...source('a', `${url}/$PKG_VERSION`, SUMS)['a/pkg.yaml'], version: n },
  }),
  'a hand edit': (url, n) => source('a', `${url}/${n}`, SUMS),
  "the Pkgfile's env": (url, n) => ({
    Pkgfile: `format: v1alpha2\nenv: {V: ${n}}\n`,
    ...source('a', `${url}/{{ .V }}`, SUMS),
  }),
  'a removed override': (url, n) => ({
    'vars.yaml': 'V: 2\n',
    'a/vars.yaml': n === 1 ? 'V: 1\n' : '',
    ...source('a', `${url}/{{ .V }}`, SUMS),
  }),
  "a pipeline's input": (url, n) => ({
    'pipelines/get.yaml': { inputs: { v: {} }, steps: [{ sources: [{ url: `${url}/{{inputs.v}}`, ...SUMS }] }] },
    'a/pkg.yaml': bare('a', { steps: [{ uses: 'get', with: { v: n } }] }),
  }),
  'a package for another platform': (url, n) => ({
    'a/pkg.yaml': {
      ...source('a', `${url}/{{ if eq .ARCH \`riscv64\` }}${n}{{ end }}`, SUMS)['a/pkg.yaml'],
      platforms: ['linux/riscv64'],
    },
  }),
};
const SUMS = checksums('one');

for (const [name, files] of Object.entries(ADDRESSES)) {
  test(`an address that changes through ${name} gets new checksums, and no other does`, async () => {
    const server = await serve({ 2: 'two' });
    const other = source('b', `${server.url}/other`, SUMS);
    const root = plainTree({ ...files(server.url, 1), ...other });
    await commitAll(root);
    const before = filesIn(write(root, files(server.url, 2)));
    await pkgsmith(root, ['update'], {
      input: (await git(root, 'diff', name === 'a hand edit' ? '-U3' : '-U0')).stdout,
    });
    const { sha256, sha512 } = checksums('two');
    for (const [path, text] of Object.entries(filesIn(root)).filter(([path]) => !path.startsWith('.git/')))
      assert.equal(
        text,
        path in other ? before[path] : before[path].replace(SUMS.sha256, sha256).replace(SUMS.sha512, sha512),
      );
    assert.deepEqual(
      server.requests.map(({ path }) => path),
      ['/2'],
    );
  });
}

test('a diff that does not show a change is refused, and naming the recipe renews it', async () => {
  const server = await serve({ 2: 'two' });
  const utf16 = (n) => ({
    'a/pkg.yaml': Buffer.from(`\ufeff${contentOf(source('a', `${server.url}/${n}`, SUMS)['a/pkg.yaml'])}`, 'utf16le'),
  });
  const root = plainTree(utf16(1));
  await commitAll(root);
  const input = (await git(write(root, utf16(2)), 'diff', '-U0')).stdout;
  const { code, stderr } = await tryPkgsmith(root, ['update'], { input });
  assert.equal(code, 1);
  assert.match(stderr, /does not show what changed.*`pkgsmith update a\/pkg.yaml`/);
  await pkgsmith(root, ['update', 'a/pkg.yaml']);
  assert.ok(readFileSync(join(root, 'a/pkg.yaml'), 'utf16le').includes(checksums('two').sha512));
});

test('a web page in place of an archive is named by validate, and never stored by update', async () => {
  const labelled = (body) => (_, response) => response.writeHead(200, { 'content-type': 'text/html' }).end(body);
  const server = await serve({
    'a-2.tar.gz': '\n<!DOCTYPE html><html><head><title>Sign in</title>',
    'b-2.zip': labelled('Please log in'),
    'c-2.tar.gz': labelled(gzipSync('real')),
    'd-2.html': '<html>meant</html>',
  });
  const treeOf = (name) =>
    plainTree({ 'vars.yaml': 'v: 2\n', ...source('a', `${server.url}/${name.replace('2', '{{ .v }}')}`, ZEROS) });
  for (const name of ['a-2.tar.gz', 'b-2.zip']) {
    const root = treeOf(name);
    const before = filesIn(root);
    for (const args of [['update', 'vars.yaml', 'v'], ['validate']]) {
      const { code, stderr } = await tryPkgsmith(root, args);
      assert.equal(code, 1);
      assert.match(stderr, /a\/pkg.yaml:\d+:\d+: .*a web page (\("Sign in"\) )?came in place of the archive/);
    }
    assert.deepEqual(filesIn(root), before);
  }
  for (const name of ['c-2.tar.gz', 'd-2.html'])
    assert.equal((await pkgsmith(treeOf(name), ['update', 'vars.yaml', 'v'])).stdout, 'updated a/pkg.yaml\n');
});
