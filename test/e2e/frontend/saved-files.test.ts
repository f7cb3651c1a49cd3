import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BASE, build, failure, pkgfile, recipe, tree } from '../../support/build';
import { bare, tryPkgsmith } from '../../support/cli';
import { contentOf, filesIn, folder, lines, Link, NONCE } from '../../support/files';
import { serve } from '../../support/server';

const crlf = (text) => text.replaceAll('\n', '\r\n');
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
const FORMS = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16': (text) => utf16(crlf(text)),
  'big-endian UTF-16': (text) => utf16(text).swap16(),
  CRLF: crlf,
  'no final newline': (text) => text.trimEnd(),
};

for (const [name, save] of Object.entries(FORMS)) {
  test(`${name} gives the result of a clean tree`, async () => {
    const root = tree({
      Pkgfile: save(pkgfile({ vars: { A: 'é' } })),
      'vars.yaml': save(''),
      'a/vars.yaml': save('B: "{{ .A }}ü"\n'),
      'a/pkg.yaml': save(
        lines(
          'name: a',
          'variant: scratch',
          `dependencies: [{image: "${BASE}"}]`,
          'finalize: [{from: /out}]',
          'steps:',
          '- build:',
          '  - |',
          '    cat > /out <<END',
          '    {{ .B }}',
          '    END',
        ),
      ),
    });
    assert.deepEqual((await build(root, 'a')).files, { out: 'éü\n' });
  });
}

test('a .tmpl keeps its bytes outside its actions', async () => {
  const latin1 = (text) => Buffer.from(text, 'latin1');
  const root = tree({
    'a/pkg.yaml': bare('a'),
    'a/raw.tmpl': latin1('\xef\xbb\xbf\xe9\r\n{{ .VENDOR }}\0\xff'),
    'a/wide.tmpl': utf16('é{{ .VENDOR }}\r\n'),
  });
  const files = filesIn((await build(root, 'a')).out, 'latin1');
  assert.equal(files.raw, '\xef\xbb\xbf\xe9\r\ntalos\0\xff');
  assert.deepEqual(latin1(files.wide), utf16('étalos\r\n'));
});

test('upper-case checksums, and odd characters in folders, names and destinations, stay what they are', async () => {
  const server = await serve({ file: `odd ${NONCE}` });
  const { url, sha256, sha512 } = server.source('file');
  const folders = ['with space ', 'пакет', 'a[1]', 'st*r', '!not', 'q?/(x)+$^\\{y}', ' lead'];
  const destination = `$(touch pwned) "it's" *.tar`;
  const sources = [{ url, destination, sha256: sha256.toUpperCase(), sha512: sha512.toUpperCase() }];
  const root = tree({
    ...Object.fromEntries(
      folders.flatMap((name) => [
        [`${name}/pkg.yaml`, bare(name)],
        [`${name}/x`, name],
        [`${name}/y.tmpl`, name],
      ]),
    ),
    'top/pkg.yaml': recipe('top; exit 1', [{ sources, build: ['cp * /out'] }], {
      dependencies: folders.map((stage, index) => ({ stage, to: `/out/${index}` })),
    }),
  });
  const expected = folders.flatMap((name, index) => ['x', 'y', 'y.tmpl'].map((file) => [`${index}/${file}`, name]));
  assert.deepEqual((await build(root, 'top; exit 1')).files, {
    ...Object.fromEntries(expected),
    [destination]: `odd ${NONCE}`,
  });
});

const REFUSED = {
  'a legacy code page': [
    { 'a/pkg.yaml': Buffer.from('name: a\n# caf\xe9\n', 'latin1') },
    /a\/pkg.yaml:2:6: .*legacy code page/,
  ],
  'tab indentation': [{ 'a/pkg.yaml': 'name: a\nsteps:\n\t- build: [x]\n' }, /a\/pkg.yaml:3:1: .*indented with a tab/],
  'a pkg.yml': [{ 'a/pkg.yml': bare('a') }, /unknown target "a" \(a\/pkg.yml is not read: its name must be pkg.yaml\)/],
  'a symlink out of the tree': [
    { 'a/pkg.yaml': new Link(`${folder({ x: bare('a') })}/x`) },
    /a\/pkg.yaml:1:1: this symlink points to .* outside the tree/,
  ],
  'a symlink that leaves through another': [
    { 'a/pkg.yaml': bare('a'), 'a/x.tmpl': new Link('../etc/hostname'), etc: new Link('/etc') },
    /a\/x.tmpl:1:1: this symlink/,
  ],
  'a file over the limit': [
    { 'a/pkg.yaml': '#'.repeat(20 * 1024 * 1024) },
    /a\/pkg.yaml:1:1: over the limit on file size/,
  ],
};

for (const [name, [files, message]] of Object.entries(REFUSED)) {
  test(`${name} is named as the cause, by builds and by the command`, async () => {
    const root = tree(files);
    assert.match((await failure(root, 'a')).error, message);
    assert.match((await tryPkgsmith(root, ['llb', '-t', 'a'])).stderr, message);
  });
}

test('a symlink inside the tree is followed', async () => {
  const root = tree({
    'common/shared.yml': contentOf({ WHO: 'shared' }),
    'a/vars.yaml': new Link('../common/shared.yml'),
    'a/pkg.yaml': bare('a'),
    'a/x.tmpl': '{{ .WHO }}',
  });
  assert.equal((await build(root, 'a')).files.x, 'shared');
});

test('a symlink does not lead a destination out of the working directory', async () => {
  const server = await serve({ file: `link ${NONCE}` });
  const through = (name, destination) =>
    recipe(name, [
      { build: ['ln -s /out dir; ln -s /out/file file'] },
      { sources: [server.source('file', { destination })] },
    ]);
  const root = tree({ 'a/pkg.yaml': through('a', 'file'), 'b/pkg.yaml': through('b', 'dir/file') });
  assert.deepEqual((await build(root, 'a')).files, {});
  assert.match((await failure(root, 'b')).error, /non-directory/);
});
