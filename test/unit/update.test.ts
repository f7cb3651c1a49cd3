import assert from 'node:assert/strict';
import { chmodSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { bare, commitAll, git, pkgsmith, plainTree, tryPkgsmith } from '../support/cli';
import { checksums, filesIn, folder, lines, write } from '../support/files';
import { serve } from '../support/server';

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
