// The relations of a package in each format, as dpkg-deb and rpm read them.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { debianProgram } from '../../sandbox/tools';
import { build, failure, pkgfile, recipe, tree } from '../../support/build';
import { DEBIAN_KEYS, debianSettings, onDebian } from '../../support/debs';
import { filesIn } from '../../support/files';
import { keep, melangeFile } from '../../support/melange';
import { compiled, members } from '../../support/packaging';
import { succeed } from '../../support/process';
import { onRoot, rootTree, serveRepository } from '../../support/roots';

const RPM = debianProgram('rpm', 'rpm');

function fileOf({ out }, name) {
  const pattern = new RegExp(`/${name}[-_]\\d[^/]*\\.(apk|deb|rpm)$`);
  return join(
    out,
    Object.keys(filesIn(out, 'latin1')).find((path) => pattern.test(path)),
  );
}

const ofDeb = async (built, name, field = 'Depends') =>
  (await succeed('dpkg-deb', ['--field', fileOf(built, name), field])).stdout.trim();

async function ofRpm(built, name, kind = 'REQUIRE') {
  const format = `[%{${kind}NEVRS}\\n]`;
  const { stdout } = await succeed(RPM, ['--rcfile=/dev/null', '-qp', '--queryformat', format, fileOf(built, name)]);
  return stdout
    .split('\n')
    .filter((line) => line && !line.startsWith('rpmlib('))
    .join(', ');
}

function ofApk(built, name, key = 'depend') {
  const control = String(gunzipSync(members(readFileSync(fileOf(built, name)))[0]));
  return (control.match(new RegExp(`(?<=^${key} = ).*`, 'gm')) ?? []).join(' ');
}

const warningsOf = ({ warnings }) => warnings.map(({ text }) => text).join('\n');
const inFormats = (root, target, formats = ['apk', 'deb', 'rpm']) =>
  Promise.all(formats.map((format) => build(root, `${target}/${format}`)));

const put = (path, text, mode = 755) =>
  `mkdir -p /rootfs/$(dirname ${path}); printf '${text}\\n' > /rootfs/${path}; chmod ${mode} /rootfs/${path}`;
const shared = (path, source = '', flags = '') =>
  `mkdir -p /rootfs/$(dirname ${path}); echo '${source}' | cc -xc -shared -nostdlib -o /rootfs/${path} - ${flags}`;
const PYTHON = '#!/usr/bin/env python3';

/** For each package: its instructions, its dependencies as APK, DEB and RPM, and more keys. */
const INTERPRETED = {
  plain: [[put('usr/bin/plain', PYTHON)], ['cmd:python3', 'python3', '/usr/bin/python3']],
  linked: [
    [
      put('usr/lib/node_modules/x/cli.js', '#!/usr/bin/env -S A=1 node'),
      'ln -s ../lib/node_modules/x/cli.js /rootfs/usr/bin/x',
    ],
    ['cmd:node', 'nodejs', '/usr/bin/node'],
  ],
  idle: [
    [put('usr/share/doc/idle/bin/a', PYTHON), put('usr/lib/idle/a.py', PYTHON), put('usr/bin/text', PYTHON, 644)],
    ['', '', ''],
  ],
  lifted: [[put('usr/bin/lifted', PYTHON)], ['', '', ''], { scan: { ignoreNeeds: ['python3'] } }],
  bound: [
    [put('usr/bin/bound', PYTHON), shared('usr/lib/bound/a.cpython-311-x86_64-linux-gnu.so')],
    ['cmd:python3 cmd:python3.11', 'python3 (<< 3.12~), python3 (>= 3.11~)', '/usr/bin/python3, python(abi) = 3.11'],
  ],
  unbound: [
    ['a.abi3.so', 'b.cpython-311.so', 'b.cpython-312.so', 'c.node'].map((name) => shared(`usr/lib/unbound/${name}`)),
    ['', '', ''],
  ],
  bundled: [['a.cpython-311.so', 'libpython3.11.so.1.0'].map((name) => shared(`opt/bundled/${name}`)), ['', '', '']],
  addon: [
    [shared('usr/lib/addon/a.node', 'void node_register_module_v115(void) {}')],
    ['cmd:node~20', 'nodejs (<< 21~), nodejs (>= 20~)', '/usr/bin/node, nodejs(engine) >= 20, nodejs(engine) < 21'],
  ],
  snake: [
    [put('usr/bin/python3', ''), put('usr/bin/pydoc', PYTHON)],
    ['', '', ''],
  ],
  charmer: [
    [put('usr/libexec/charmer/run', PYTHON)],
    ['cmd:python3 snake', 'snake (>= 1.0)', '/usr/bin/python3, snake'],
    { dependencies: [{ stage: 'snake', runtime: true }] },
  ],
  scripted: [
    [put('usr/share/scripted', '')],
    ['cmd:sh', 'python3', '/usr/bin/env, /usr/bin/python3'],
    {
      apk: { scripts: { 'post-install': '#!/bin/sh\n' } },
      deb: { scripts: { postinst: PYTHON } },
      rpm: { scripts: { post: `${PYTHON}\npass` } },
    },
  ],
  rare: [[put('usr/bin/rare', '#!/usr/bin/rarelang')], ['cmd:rarelang', '', '/usr/bin/rarelang']],
  misplaced: [[put('usr/bin/misplaced', '#!/opt/tools/bin/node')], ['cmd:node', 'nodejs', '/usr/bin/node']],
};

test('a package depends on the interpreters of its programs, modules and scripts, and on no other', async () => {
  const cases = Object.entries(INTERPRETED);
  const recipes = cases.map(([name, [steps, , more]]) => [`${name}/pkg.yaml`, compiled(name, steps, more)]);
  const [apks, debs, rpms] = await inFormats(tree(Object.fromEntries(recipes)), 'all');
  for (const [name, [, expected]] of cases)
    assert.deepEqual([name, ofApk(apks, name), await ofDeb(debs, name), await ofRpm(rpms, name)], [name, ...expected]);
  assert.match(warningsOf(debs), /rare\/pkg.yaml:1:7: rare: the DEB does not depend on the interpreter rarelang/);
  assert.match(
    warningsOf(rpms),
    /misplaced: .*its interpreter is \/opt\/tools\/bin\/node, and no dependency has that path/,
  );
});

test("the shell is named by the root's package, and never by a name that the repositories may lack", async () => {
  const script = ['mkdir -p /out/usr/bin; echo "#!/bin/sh" > /out/usr/bin/$PKG_NAME; chmod 755 /out/usr/bin/*'];
  const more = { version: '1', apk: { scripts: { 'post-install': '#!/bin/sh\n' } } };
  const root = rootTree([(await serveRepository([])).url], {
    'rooted/pkg.yaml': onRoot('rooted', [], script, { version: '1' }),
    'static/pkg.yaml': recipe('static', script, more),
    'user/pkg.yaml': onRoot('user', ['static', 'rooted'], ['static && rooted']),
  });
  assert.equal(ofApk(await build(root, 'rooted/apk'), 'rooted'), 'busybox');
  const built = await build(root, 'static/apk');
  assert.equal(ofApk(built, 'static'), '');
  assert.match(
    warningsOf(built),
    /static: a script for apk needs cmd:sh, and no APK among the dependencies supplies it/,
  );
  await build(root, 'user');
});

test('a pkg-config module is provided in the version that its file states', async () => {
  const steps = [
    put('usr/lib/pkgconfig/other.pc', 'major=26\\nabi=${major}.1\\nVersion: ${abi}.20 # of the interface', 644),
    put('usr/lib/pkgconfig/same.pc', 'Version: 1.0', 644),
    'ln -s other.pc /rootfs/usr/lib/pkgconfig/alias.pc',
  ];
  const [apks, rpms] = await inFormats(tree({ 'a/pkg.yaml': compiled('aa', steps) }), 'aa', ['apk', 'rpm']);
  assert.equal(ofApk(apks, 'aa', 'provides'), 'pc:alias=26.1.20 pc:other=26.1.20 pc:same=1.0-r0');
  assert.equal(
    await ofRpm(rpms, 'aa', 'PROVIDE'),
    'aa = 1.0-0, pkgconfig(alias) = 26.1.20, pkgconfig(other) = 26.1.20, pkgconfig(same) = 1.0',
  );
});

test('relations that are written for another format are translated, or get a warning at their line', async () => {
  const dependencies = { provides: ['editor', 'vi=9.1_rc1-r2', 'ex=3', 'so:libvi.so.1=1'], replaces: ['old<2'] };
  const program = `printf '${PYTHON}\\n' > \${{targets.destdir}}/usr/bin/vim; chmod 755 \${{targets.destdir}}/usr/bin/vim`;
  const steps = [{ runs: `mkdir -p \${{targets.destdir}}/usr/bin; ${program}` }, keep('a', 'echo')];
  const files = { 'vim.yaml': melangeFile('vim', steps, { package: { dependencies } }) };
  const root = rootTree([(await serveRepository([])).url], files, {}, { melange: { sourceDir: 'none' } });
  const [debs, rpms] = await inFormats(root, 'vim', ['deb', 'rpm']);
  assert.equal(await ofDeb(debs, 'vim', 'Provides'), 'editor, vi (= 9.1~rc1-2), ex (= 3)');
  assert.equal(await ofDeb(debs, 'vim', 'Replaces'), 'old (<< 2)');
  assert.equal(await ofDeb(debs, 'vim'), 'python3');
  assert.match(await ofRpm(rpms, 'vim', 'PROVIDE'), /^editor, ex = 3, vi = 9.1~rc1-2, vim = /);
  assert.match(warningsOf(debs), /vim.yaml:\d+:\d+: the DEB does not have "so:libvi.so.1=1" under "provides"/);
  assert.match(warningsOf(rpms), /vim.yaml:\d+:\d+: the RPM does not have "old<2" under "replaces"/);
});

test("an RPM warns of Debian's dependencies, libraries and folders", async () => {
  const library = (soname, version) =>
    `echo 'int f_${version}(void) { return 0; }' | cc -xc -shared -nostdlib -Wl,-soname,${soname} -Wl,--version-script=<(echo '${version} { *; };') -o /tmp/${soname} -`;
  const libraries = {
    'libcurl.so.4': 'CURL_OPENSSL_4',
    'libbz2.so.1.0': 'B',
    'libtinfo.so.6': 'NCURSES6_TINFO_5',
    'libz.so.1': 'ZLIB',
  };
  const calls = Object.values(libraries).map((version) => `extern int f_${version}(void); f_${version}();`);
  const steps = [
    ...Object.entries(libraries).map((entry) => library(...entry)),
    shared('usr/lib/x86_64-linux-gnu/plugin.so', `void g(void) { ${calls.join(' ')} }`, '-xnone /tmp/lib*.so.*'),
  ];
  const rootWith = (allow, more) =>
    tree({
      Pkgfile: pkgfile({ deb: debianSettings() }),
      ...DEBIAN_KEYS,
      'a/pkg.yaml': compiled('aa', steps, { checks: { allow: ['unresolved', 'undeclared', ...allow] } }),
      'b/pkg.yaml': onDebian('bb', [], ['touch /out/b'], {
        version: '1',
        dependencies: [{ deb: 'ed', runtime: true }],
        ...more,
      }),
    });
  const warnings = warningsOf(await build(rootWith([]), 'all/rpm'));
  assert.deepEqual(
    warnings.match(/(?<=^a\/pkg.yaml:1:7: aa: .*built on another family.*(needs|search) )[^ ,;]+/gm).sort(),
    ['libbz2.so.1.0', 'libcurl.so.4(CURL_OPENSSL_4)', 'libtinfo.so.6(NCURSES6_TINFO_5)', 'usr/lib/x86_64-linux-gnu'],
  );
  assert.match(
    warnings,
    /^b\/pkg.yaml:\d+:\d+: the RPM does not depend on "ed", which is a package in the format DEB/m,
  );
  assert.equal(warningsOf(await build(rootWith(['portability'], { rpm: { requires: ['ed'] } }), 'all/rpm')), '');
});

test('`owners` for one name of a hard link, or for no file, is an error at its line in every format', async () => {
  const steps = ['mkdir /out/opt; cd /out/opt; touch a c; ln a b'];
  const withOwners = (
    name,
    path,
    more,
  ) => `${JSON.stringify(recipe(name, steps, { version: '1', ...more })).slice(0, -1)},
    "owners": {"opt/c": "1:1",\n"${path}": "321:322"}}`;
  const root = tree({
    'a/pkg.yaml': withOwners('linked', 'opt/b'),
    'b/pkg.yaml': withOwners('missing', 'opt/d', {
      subpackages: [{ name: 'part', finalize: [{ from: '/out/opt/c', to: '/c' }] }],
    }),
  });
  for (const format of ['apk', 'deb', 'rpm']) {
    const { error, logs } = await failure(root, `linked/${format}`);
    assert.match(error, /a\/pkg.yaml:3:\d+: linked cannot be packed with this owner for "opt\/b"/);
    assert.match(logs, /gives opt\/a to 0:0 and opt\/b to 321:322, but they are hard links to one file/);
  }
  assert.match(
    (await failure(root, 'missing/apk')).error,
    /b\/pkg.yaml:3:\d+: missing cannot be packed with this owner/,
  );
});

test('the advice for a library of the toolchain image is not to ship that image', async () => {
  const root = tree({ 'a/pkg.yaml': compiled('a', ["echo 'int main(void) {}' | cc -xc - -o /rootfs/usr/bin/a"]) });
  const warnings = warningsOf(await build(root, 'a/report'));
  assert.match(
    warnings,
    /needs so:libc.so.6, .* cannot be shipped as a package; .*allow: \[undeclared\].*link statically/,
  );
  assert.doesNotMatch(warnings, /runtime: true/);
});
