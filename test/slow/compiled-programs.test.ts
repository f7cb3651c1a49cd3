// Compiles real programs from source.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { KEY_NAME, MACHINE } from '../sandbox/apk-files';
import { upstreamTarball } from '../sandbox/debian';
import { debianRepository } from '../sandbox/debian-apks';
import { validateSpdx } from '../sandbox/validators';
import { build, EXAMPLES, imageName, pkgfile, pull, TOOLCHAIN, tree } from '../support/build';
import { filesIn, hash, lines, NONCE, temporary } from '../support/files';
import { apksIn } from '../support/melange';
import { succeed } from '../support/process';
import { onRoot } from '../support/roots';
import { serve, serveFolder } from '../support/server';
import { zlibRecipes } from '../support/zlib';

test('GNU hello builds from a short recipe, patched and stripped, and its runtime image runs', async () => {
  const { url, sha256, sha512 } = (await serve({ 'hello.tar.gz': readFileSync(upstreamTarball('hello')) })).source(
    'hello.tar.gz',
  );
  const written = `name: hello
variant: scratch
dependencies:
  - {stage: libc, runtime: true}
  - image: ${TOOLCHAIN}
steps:
  - sources:
      - url: ${url}
        sha256: ${sha256}
        sha512: ${sha512}
        extract: true
        strip: 1
  - uses: patch
  - uses: autoconf/configure
    with: {opts: "--disable-nls LDFLAGS=-Wl,--dynamic-linker=/usr/lib/ld.so"}
  - uses: autoconf/make
  - uses: autoconf/install
  - uses: strip
finalize: [{from: /rootfs}]
image: {entrypoint: [/usr/bin/hello]}
`;
  const examples = filesIn('examples');
  const root = tree({
    Pkgfile: pkgfile({ vars: { PREFIX: '/usr' } }),
    'vars.yaml': examples['vars.yaml'],
    'libc/pkg.yaml': examples['libc/pkg.yaml'],
    'hello/pkg.yaml': written,
    'hello/patches/a b.patch': lines(NONCE, '--- /dev/null', '+++ b/patched', '@@ -0,0 +1 @@', '+yes'),
  });
  const name = imageName();
  const { logs } = await build(root, 'hello/runtime', {
    args: { TOOLCHAIN_IMAGE: TOOLCHAIN },
    output: `type=image,name=${name},push=true`,
  });
  assert.match(logs, /patching file patched/);
  const [{ config, root: files }] = await pull(name);
  assert.equal((await succeed('chroot', [files, ...config.config.Entrypoint])).stdout, 'Hello, world!\n');
  assert.ok(!readFileSync(join(files, 'usr/bin/hello')).includes('.symtab'));
});

test('the example builds, and passes its test', async () => {
  const root = temporary();
  cpSync(join(EXAMPLES, 'melange'), root, { recursive: true });
  cpSync(debianRepository(), join(root, 'os'), { recursive: true });
  const { hello, 'hello-doc': doc } = apksIn((await build(root, 'hello/apk')).out);
  assert.deepEqual([hello.files, doc.files], [['usr/bin/hello'], ['usr/share/man/man1/hello.1']]);
  assert.match((await build(root, 'hello/test', { opts: { 'no-cache': 'hello' } })).logs, /Hello from melange 1.0.0/);
});

test('a root with a C compiler builds a program, whose runtime image has the libraries that the scan found', async () => {
  const repository = debianRepository();
  const server = await serveFolder(repository);
  const compile = (name, flags) => `cc -o /out/usr/${name} /pkg/main.c ${flags}`;
  const root = tree({
    Pkgfile: pkgfile({ apk: { repositories: [server.url], keyring: [`${server.url}/${KEY_NAME}`] } }),
    'answer/main.c': 'int answer(void) { return 42; }\n',
    'answer/pkg.yaml': onRoot(
      'answer',
      ['build-base'],
      [
        'mkdir -p /out/usr/lib',
        compile('lib/libanswer.so.1', '-shared -Wl,-soname,libanswer.so.1'),
        'ln -s libanswer.so.1 /out/usr/lib/libanswer.so',
      ],
      {
        version: '1',
        subpackages: [{ name: 'answer-dev', split: ['dev'] }],
      },
    ),
    'ask/main.c': '#include <stdio.h>\nint answer(void);\nint main(void) { printf("%d\\n", answer()); }\n',
    'ask/pkg.yaml': onRoot(
      'ask',
      ['build-base', 'answer-dev'],
      ['mkdir -p /out/usr/bin', compile('bin/ask', '-lanswer'), '/out/usr/bin/ask'],
      { version: '1' },
    ),
  });
  const { out, warnings } = await build(root, 'ask/runtime');
  assert.equal((await succeed('chroot', [out, '/usr/bin/ask'])).stdout, '42\n');
  const installed = readFileSync(join(out, 'lib/apk/db/installed'), 'utf8').match(/(?<=^P:).*/gm);
  assert.deepEqual(
    ['ask', 'answer', 'libc6', 'answer-dev', 'gcc'].map((name) => installed.includes(name)),
    [true, true, true, false, false],
  );
  assert.deepEqual(warnings, []);

  const { needs, findings } = JSON.parse((await build(root, 'ask/report')).files['report.json']);
  assert.deepEqual(
    [[...new Set(needs.map(({ suppliedBy }) => suppliedBy))].sort(), findings],
    [['answer', 'libc6'], []],
  );

  const sbom = join((await build(root, 'ask/sbom')).out, 'sbom.spdx.json');
  const gcc = JSON.parse(readFileSync(sbom, 'utf8')).packages.find(({ name }) => name === 'gcc');
  const checksumValue = hash('sha256', readFileSync(join(repository, MACHINE, 'gcc-1-r0.apk')));
  assert.deepEqual(
    [gcc.versionInfo, gcc.licenseDeclared, gcc.checksums],
    ['1-r0', 'MIT', [{ algorithm: 'SHA256', checksumValue }]],
  );
  validateSpdx(sbom);
});

test('upstream zlib builds and passes its tests, and a second stage links minigzip against it', async () => {
  const { logs, out, files } = await build(tree(await zlibRecipes()), 'minigzip');
  assert.match(logs, /zlib shared test OK/);
  assert.match(logs, /NEEDED.*libz\.so\.1/);
  const packed = Buffer.from(filesIn(out, 'latin1')['usr/share/sample.gz'], 'latin1');
  assert.equal(gunzipSync(packed).toString(), files['usr/share/sample']);
  assert.match(files['usr/share/sample'], /^1\n2\n[^]*\n5000\n$/);
});
