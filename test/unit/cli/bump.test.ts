import assert from 'node:assert/strict';
import { createPublicKey } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parse } from 'yaml';
import { bare, pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { checksums, contentOf, filesIn, folder, lines } from '../../support/files';
import { melangeFile } from '../../support/melange';
import { serve } from '../../support/server';
import { serveTags } from '../../support/upstream';
const FILES = {
  'tool-1.9.txt': 'old',
  'tool-1.10.txt': 'new',
  'tool-1.10-aarch64.txt': 'arm',
  'tool-1.9-aarch64.txt': 'old arm',
};
const sums = (name) => checksums(FILES[name]);
const PKGFILE = 'format: v1alpha2\nmelange: {sourceDir: none}\n';

async function refusal(root, args) {
  const before = filesIn(root);
  const { code, stderr } = await tryPkgsmith(root, args);
  assert.equal(code, 1, stderr);
  assert.deepEqual(filesIn(root), before);
  return stderr;
}

test('a melange file gets its version, epoch, commit and checksums, and no other byte changes', async () => {
  const [{ url }, git] = [await serve(FILES), await serveTags(['v1_9', 'v1_10'])];
  const file = (version, spelt, epoch) =>
    lines(
      `package:\n  name: tool # the tool\n  version:   ${spelt}\n  epoch: ${epoch} # CVE-1`,
      "var-transforms: [{from: '${{package.version}}', match: '\\.', replace: _, to: tag}]",
      'pipeline:\n  - uses: git-checkout\n    with:',
      `      repository: ${git.url}\n      tag: v\${{vars.tag}}\n      expected-commit: ${git.commits[`v${version.replace('.', '_')}`]}`,
      `  - {uses: fetch, with: {uri: "${url}/tool-\${{package.version}}.txt", expected-sha512: ${sums(`tool-${version}.txt`).sha512}}}`,
      "  - if: ${{build.arch}} == 'aarch64'",
      `    uses: fetch\n    with: {uri: "${url}/tool-\${{package.version}}-\${{build.arch}}.txt", expected-sha256: ${sums(`tool-${version}-aarch64.txt`).sha256}}`,
      `  - {uses: fetch, with: {uri: "${url}/constant", expected-sha256: ${'ab'.repeat(32)}}}`,
      'update: {enabled: true, version-separator: _, git: {strip-prefix: v}}',
    );
  const savings = [
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  ];
  for (const saved of savings) {
    const root = plainTree({ Pkgfile: PKGFILE, 'tool.yaml': saved(file('1.9', '1.9', 3)) });
    const expect = (...values) => assert.deepEqual(readFileSync(join(root, 'tool.yaml')), saved(file(...values)));
    assert.match(await refusal(root, ['bump', 'tool', '1.11']), /cannot download .*404.*nothing was written/);
    await pkgsmith(root, ['bump', 'tool']);
    expect('1.10', '"1.10"', 0);
    assert.match((await pkgsmith(root, ['bump', 'tool'])).stderr, /tool 1.10 is up to date/);
    await pkgsmith(root, ['bump', 'tool.yaml', '--release']);
    expect('1.10', '"1.10"', 1);
  }
});

test('update renews a melange file, and bump refuses one whose downloads ignore the version', async () => {
  const { url } = await serve(FILES);
  const file = (sha256) =>
    melangeFile('tool', [{ uses: 'fetch', with: { uri: `${url}/tool-1.10.txt`, 'expected-sha256': sha256 } }]);
  const root = plainTree({ Pkgfile: PKGFILE, 'tool.yaml': file(sums('tool-1.9.txt').sha256) });
  assert.match(await refusal(root, ['bump', 'tool', '2']), /^tool.yaml:\d+:\d+: no download depends on the version/m);
  await pkgsmith(root, ['update', 'tool.yaml']);
  assert.equal(filesIn(root)['tool.yaml'], contentOf(file(sums('tool-1.10.txt').sha256)));
});

test('a version is followed into vars.yaml and the Pkgfile, and to the packages that share it', async () => {
  const [{ url }, git] = [await serve(FILES), await serveTags(['rel-1.9', 'rel-1.10'])];
  const source = (version) => `{url: "${url}/tool-${version}.txt", sha256: "{{ .sha256 }}", sha512: "{{ .sha512 }}"}`;
  const state = (version, release) => ({
    Pkgfile: lines(
      'format: v1alpha2',
      'vars:',
      '  # a comment',
      `  tool_version: '${version}'`,
      `  sha256: ${sums(`tool-${version}.txt`).sha256}`,
      `  sha512: ${sums(`tool-${version}.txt`).sha512}`,
    ),
    'tool/pkg.yaml': `name: tool\nvariant: scratch\nsteps: [{sources: [${source('{{ .tool_version }}')}]}]\nfinalize: [{}]\n`,
    'lib/vars.yaml': `TAG: v${version} # upstream\nCOMMIT: ${git.commits[`rel-${version}`]}\n`,
    'lib/pkg.yaml': `name: lib\nversion: "{{ trimPrefix "v" .TAG }}"\nrelease: ${release}\nvariant: scratch\nsteps: [{sources: [{git: "${git.url}", commit: "{{ .COMMIT }}"}]}]\nfinalize: [{}]\n`,
    'doc/pkg.yaml': `{name: doc, version: "{{ .tool_version }}", release: ${release}, variant: scratch}\n`,
  });
  const root = folder(state('1.9', 4));
  assert.match(await refusal(root, ['bump', 'lib', '3.0']), /^lib\/pkg.yaml:5:\d+: .* has no tag for 3.0/m);
  assert.match(await refusal(root, ['bump', 'tool']), /cannot tell which version tool should have/);
  assert.match(await refusal(root, ['bump', 'tool', '1; rm']), /a version has only letters/);
  await pkgsmith(root, ['bump', 'tool', '1.10']);
  await pkgsmith(root, ['bump', 'lib']);
  assert.deepEqual(filesIn(root), state('1.10', 0));
});

test("a variable keeps the spelling of its upstream's tags", async () => {
  const git = await serveTags(['v1_9', 'v1_10']);
  const state = (tag) => ({
    Pkgfile: `format: v1alpha2\nvars: {a_version: ${tag}, a_ref: ${git.commits[tag]}}\n`,
    'a/pkg.yaml': `name: a # {{ .a_version }}\nvariant: scratch\nsteps: [{sources: [{git: "${git.url}", commit: "{{ .a_ref }}"}]}]\nfinalize: [{}]\n`,
  });
  const root = folder(state('v1_9'));
  await pkgsmith(root, ['bump', 'a']);
  assert.deepEqual(filesIn(root), state('v1_10'));
});

test('a release is added where there is none, and an address without the version is refused', async () => {
  const { source } = await serve(FILES);
  const root = plainTree({
    'a/pkg.yaml': 'name: a\nvariant: scratch\nversion: 1 # one',
    'b/pkg.yaml': '{\n  name: b,\n  version: 1, variant: scratch\n}\n',
    'c/pkg.yaml': bare('c', { version: '1.9', steps: [{ sources: [source('tool-1.9.txt')] }] }),
  });
  for (const name of ['a', 'b', 'b']) await pkgsmith(root, ['bump', name, '--release']);
  assert.equal(filesIn(root)['a/pkg.yaml'], 'name: a\nvariant: scratch\nversion: 1 # one\nrelease: 1\n');
  assert.equal(filesIn(root)['b/pkg.yaml'], '{\n  name: b,\n  release: 2, version: 1, variant: scratch\n}\n');
  assert.match(await refusal(root, ['bump', 'c', '1.10']), /no address depends on the version/);
});

test('keygen names the public half in a Pkgfile of any layout, and keeps the private half outside the tree', async () => {
  const layouts = ['', 'apk: # ours\n', 'apk: {allowUnsigned: true}\n', 'apk:\n    allowUnsigned: true\n'];
  await Promise.all(
    layouts.map(async (layout) => {
      const home = folder({ 'acme/Pkgfile': `# syntax=x\nformat: v1alpha2\n${layout}` });
      const root = join(home, 'acme');
      assert.match(await refusal(root, ['keygen', '--output=.']), /must stay outside the tree/);
      await pkgsmith(root, ['keygen']);
      const files = filesIn(home);
      assert.equal(parse(files['acme/Pkgfile']).apk.publicKey, 'acme.rsa.pub');
      assert.equal(parse(files['acme/Pkgfile']).apk.allowUnsigned, parse(layout)?.apk?.allowUnsigned);
      assert.equal(
        createPublicKey(files['acme.rsa']).export({ type: 'spki', format: 'pem' }),
        files['acme/acme.rsa.pub'],
      );
      for (const format of ['deb', 'rpm']) assert.equal(parse(files['acme/Pkgfile'])[format].publicKey, 'acme.asc');
      assert.match(files['acme.private.asc'], /^-----BEGIN PGP PRIVATE KEY/);
      assert.equal(statSync(join(home, 'acme.rsa')).mode & 0o777, 0o600);
      assert.match(await refusal(root, ['keygen']), /names its keys already/);
    }),
  );
});
