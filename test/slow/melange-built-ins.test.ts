// melange's built-in pipelines, each with its real tool from Debian.
import assert from 'node:assert/strict';
import { before, test } from 'node:test';
import { KEY_NAME } from '../sandbox/apk-files';
import { COMPILER, debianRepository } from '../sandbox/debian-apks';
import { build, pkgfile } from '../support/build';
import { folder, lines } from '../support/files';
import { apksIn, melangeFile } from '../support/melange';
import { succeed } from '../support/process';
import { serve, serveFolder } from '../support/server';

const own = (...names) => Object.fromEntries(names.map((name) => [name, [name]]));
const ALIASES = {
  ...COMPILER,
  ...own('git', 'autoconf', 'automake', 'libtool', 'cmake', 'meson', 'perl', 'ruby', 'nodejs', 'npm', 'php-dev', 'jq'),
  'wolfi-base': [],
  'cargo-auditable': [],
  'R-dev': [],
  'R-doc': [],
  R: ['r-base-core', 'bash'],
  scanelf: ['pax-utils'],
  ninja: ['ninja-build'],
  samurai: ['ninja-build'],
  'cmake-3': ['cmake'],
  go: ['golang-go'],
  rust: ['cargo'],
  'py3-installer': ['python3-installer'],
  python3: ['python3', 'python3-setuptools', 'python-is-python3'],
  'py3-build': ['python3-build', 'python3-venv', 'python3-wheel'],
};

let repository;
before(async () => (repository = await serveFolder(debianRepository(ALIASES))));

const uses = (name, given) => ({ uses: name, with: given });
async function built(steps, sources, more = {}, product = 'apk') {
  const apk = { repositories: [repository.url], keyring: [`${repository.url}/${KEY_NAME}`] };
  const root = folder({
    Pkgfile: pkgfile({ apk, melange: { sourceDir: 'source', testPackages: ['busybox'] } }),
    'a.yaml': melangeFile('a', steps, { ...more, packages: ['build-base', ...(more.packages ?? [])] }),
    ...Object.fromEntries(Object.entries(sources).map(([path, text]) => [`source/${path}`, text])),
  });
  const { out, logs } = await build(root, `a/${product}`);
  return product === 'apk' ? apksIn(out) : logs;
}
const has = ({ files }, pattern) => assert.match(files.join('\n'), pattern);
const MAIN = { 'main.c': 'int main(void) { return 0; }\n' };

test('autoconf, patch, strip and every split', async () => {
  const sources = {
    ...MAIN,
    'a.c': 'int answer(void) { return 41; }\n',
    'fix.patch': lines(
      '--- a/a.c',
      '+++ b/a.c',
      '@@ -1 +1 @@',
      '-int answer(void) { return 41; }',
      '+int answer(void) { return 42; }',
    ),
    'configure.ac': lines(
      'AC_INIT([a],[1])',
      'AM_INIT_AUTOMAKE([foreign])',
      'LT_INIT',
      'AC_PROG_CC',
      'AC_CONFIG_FILES([Makefile])',
      'AC_OUTPUT',
    ),
    'Makefile.am': lines(
      'bin_PROGRAMS=main',
      'lib_LTLIBRARIES=liba.la',
      'liba_la_SOURCES=a.c',
      'include_HEADERS=a.h',
      'man_MANS=a.1',
      'doc_DATA=a.1',
    ),
    'a.h': '',
    'a.1': '',
  };
  const steps = [
    uses('patch', { patches: 'fix.patch' }),
    'grep 42 a.c',
    ...['configure', 'make', 'make-install'].map((name) => uses(`autoconf/${name}`)),
    'cd ${{targets.destdir}}/usr/share; mkdir -p info locale/de; touch info/a.info info/dir locale/de/a.mo',
  ];
  const splits = ['debug', 'static', 'dev', 'lib', 'bin', 'manpages', 'infodir', 'locales', 'alldocs'];
  const subpackages = splits.map((name) => ({
    name,
    pipeline: [uses(`split/${name}`), ...(name === 'bin' ? [uses('strip')] : [])],
  }));
  const apks = await built(steps, sources, { subpackages });
  assert.deepEqual(Object.fromEntries(Object.entries(apks).map(([name, { files }]) => [name, files.join(' ')])), {
    a: '',
    debug: 'usr/lib/debug/usr/bin/main.debug usr/lib/debug/usr/lib/liba.so.0.0.0.debug',
    static: 'usr/lib/liba.a',
    dev: 'usr/include/a.h usr/lib/liba.so',
    lib: 'usr/lib/liba.so.0 usr/lib/liba.so.0.0.0',
    bin: 'usr/bin/main',
    manpages: 'usr/share/man/man1/a.1',
    infodir: 'usr/share/info/a.info',
    locales: 'usr/share/locale/de/a.mo',
    alldocs: 'usr/share/doc/a/a.1',
  });
  assert.deepEqual(
    [apks.lib.info.provides, apks.dev.info.depend],
    [['so-ver:liba.so.0=1.0-r0', 'so:liba.so.0=0'], ['so:liba.so.0']],
  );
});

test('split/debug keeps hard links and modes, and split/dev follows its prefix', async () => {
  const steps = [
    'mkdir -p ${{targets.destdir}}/usr/bin; cd ${{targets.destdir}}',
    'cd ${{targets.destdir}}; gcc -g -pie -fPIE ~/main.c -o usr/bin/one; ln usr/bin/one usr/bin/two; chmod 750 usr/bin/one',
    'cd ${{targets.destdir}}; gcc -g -no-pie ~/main.c -o usr/bin/fixed',
    'cd ${{targets.destdir}}; for f in usr/lib/a.a usr/share/cmake/a usr/bin/b/c-config; do install -D /dev/null opt/g++/$f; done',
    'cd ${{targets.destdir}}; mkdir opt/g++/lib; ln -s a.so.1 opt/g++/lib/a.so',
  ];
  const subpackages = [
    { name: 'debug', pipeline: [uses('split/debug')] },
    { name: 'dev', pipeline: [uses('split/dev', { prefix: '/opt/g++/usr' })] },
  ];
  const { a, debug, dev } = await built(steps, MAIN, { subpackages });
  assert.deepEqual(debug.files, ['usr/lib/debug/usr/bin/one.debug']);
  assert.deepEqual([a.entries['usr/bin/two'].link, a.entries['usr/bin/one'].mode], ['usr/bin/one', 0o750]);
  const hasDebugData = ({ text }) => text.includes('.debug_info');
  const files = [a.entries['usr/bin/one'], a.entries['usr/bin/fixed'], debug.entries[debug.files[0]]];
  assert.deepEqual(files.map(hasDebugData), [false, true, true]);
  assert.deepEqual(dev.files, ['opt/g++/lib/a.so', 'opt/g++/usr/lib/a.a', 'opt/g++/usr/share/cmake/a']);
});

test('CMake and Meson', async () => {
  const cmake = lines(
    'cmake_minimum_required(VERSION 3.20)',
    'project(a C)',
    'add_executable(main main.c)',
    'install(TARGETS main)',
  );
  has(
    (
      await built(
        ['configure', 'build', 'install'].map((name) => uses(`cmake/${name}`)),
        { ...MAIN, 'CMakeLists.txt': cmake },
      )
    ).a,
    /^usr\/bin\/main$/,
  );
  const meson = "project('a', 'c')\nexecutable('main', 'main.c', install: true)\n";
  has(
    (
      await built(
        ['configure', 'compile', 'install'].map((name) => uses(`meson/${name}`)),
        { ...MAIN, 'meson.build': meson },
      )
    ).a,
    /^usr\/bin\/main$/,
  );
});

test('Go', async () => {
  const sources = { 'go.mod': 'module example.org/tool\ngo 1.19\n', 'main.go': 'package main\nfunc main() {}\n' };
  const steps = [
    uses('go/build', { packages: '.', output: 'one' }),
    uses('go/build/v2', { output: 'two' }),
    uses('go/install', { package: '.' }),
  ];
  assert.deepEqual((await built(steps, sources)).a.files, ['usr/bin/one', 'usr/bin/tool', 'usr/bin/two']);
});

test('Cargo', async () => {
  const sources = { 'Cargo.toml': '[package]\nname = "tool"\nversion = "1.0.0"\n', 'src/main.rs': 'fn main() {}\n' };
  // Debian has no cargo-auditable, so plain Cargo stands in for it.
  const standIn = `printf '#!/bin/sh\\nshift; exec cargo "$@"' > /usr/bin/cargo-auditable; chmod +x /usr/bin/cargo-auditable`;
  has((await built([standIn, uses('cargo/build', { output: 'tool' })], sources)).a, /^usr\/bin\/tool$/);
});

test('Python', async () => {
  const sources = {
    'setup.py': 'from setuptools import setup\nsetup(name="mod", version="1", py_modules=["mod"])\n',
    'mod.py': 'print("imported")\n',
  };
  const steps = [uses('python/build'), uses('python/install')];
  has((await built(steps, sources)).a, /-packages\/mod.py$/m);
  const offline = { PIP_NO_INDEX: '1', PIP_FIND_LINKS: '/usr/share/python-wheels' };
  const backend = {
    'pyproject.toml':
      '[build-system]\nrequires = ["setuptools"]\nbuild-backend = "wheel_backend"\nbackend-path = ["."]\n',
  };
  const wheel = lines(
    'import zipfile',
    'def build_wheel(folder, *_, **__):',
    '  with zipfile.ZipFile(folder + "/mod-1-py3-none-any.whl", "w") as z:',
    '    z.write("mod.py"); z.writestr("mod-1.dist-info/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true"); z.writestr("mod-1.dist-info/RECORD", "mod.py,,\\nmod-1.dist-info/WHEEL,,\\nmod-1.dist-info/RECORD,,")',
    '  return "mod-1-py3-none-any.whl"',
    'from setuptools.build_meta import build_sdist',
  );
  has(
    (
      await built([{ ...uses('python/build-wheel'), environment: offline }], {
        ...sources,
        ...backend,
        'wheel_backend.py': wheel,
        'MANIFEST.in': 'include *.py',
      })
    ).a,
    /-packages\/mod.py$/m,
  );
  const checks = {
    environment: { contents: { packages: ['python3'] } },
    pipeline: [uses('python/import', { import: 'mod' }), uses('python/test', { command: 'python3 -c "print(6 * 7)"' })],
  };
  assert.match(await built(steps, sources, { test: checks }, 'test'), /imported[^]*42/);
});

test('Perl', async () => {
  const sources = {
    'Makefile.PL': 'use ExtUtils::MakeMaker; WriteMakefile(NAME => "Mod", VERSION => 1);\n',
    'lib/Mod.pm': '1;\n',
  };
  const steps = ['perl/make', 'autoconf/make', 'autoconf/make-install', 'perl/cleanup'].map((name) => uses(name));
  has((await built(steps, sources)).a, /^usr\/share\/perl5\/Mod.pm$/);
});

test('Ruby', async () => {
  const spec =
    'Gem::Specification.new { |s| s.name = "mod"; s.version = "1.0"; s.summary = "m"; s.authors = ["m"]; s.files = ["lib/mod.rb"] }\n';
  const steps = [
    uses('ruby/build', { gem: 'mod' }),
    uses('ruby/install', { gem: 'mod', version: '1.0' }),
    uses('ruby/clean'),
  ];
  has(
    (await built(steps, { 'mod.gemspec': spec, 'lib/mod.rb': '' }, { packages: ['ruby'] })).a,
    /^\S+\/gems\/mod-1.0\/lib\/mod.rb\n\S+mod-1.0.gemspec$/,
  );
});

test('npm', async () => {
  const module = folder({
    'package/package.json': '{"name": "tool", "version": "1.0.0", "bin": "tool.js"}',
    'package/tool.js': '#!/usr/bin/env node\n',
  });
  const { url } = await serve({ 'tool.tgz': (await succeed('tar', ['-czC', module, 'package'])).bytes });
  has(
    (await built([uses('npm/install', { package: 'tool', version: `${url}/tool.tgz` })], {})).a,
    /^usr\/bin\/tool\nusr\/lib\/node_modules\/tool\//,
  );
});

test('git-am', async () => {
  const commit =
    'git config --global user.name a; git config --global user.email a@example.org; git init -q; git commit -qm 1 --allow-empty';
  const mail =
    'echo new > file; git add file; git commit -qm 2; git format-patch -1 --stdout > mail; git reset -q --hard HEAD~';
  has(
    (
      await built(
        [commit, mail, uses('git-am', { patches: 'mail' }), 'install -D file ${{targets.destdir}}/usr/file'],
        {},
      )
    ).a,
    /^usr\/file$/,
  );
});

test('PECL', async () => {
  const sources = {
    'config.m4': 'PHP_ARG_ENABLE([mod], [mod], [], [yes])\nPHP_NEW_EXTENSION(mod, mod.c, yes)\n',
    'mod.c':
      '#include <php.h>\nzend_module_entry mod_module_entry = {STANDARD_MODULE_HEADER, "mod"};\nZEND_GET_MODULE(mod)\n',
  };
  const alternatives =
    'for name in phpize php-config; do ln -s /usr/bin/$name[0-9]* /usr/bin/$name; done; ln -s /usr/bin/php[0-9]* /usr/bin/php';
  // Debian's phpize asks dpkg for libtool's version, and without an answer looks in an old folder.
  const steps = [
    `${alternatives}; ln -s build-aux /usr/share/libtool/config`,
    uses('pecl/phpize'),
    uses('autoconf/make'),
    uses('pecl/install', { extension: 'mod' }),
  ];
  has((await built(steps, sources, { packages: ['php-dev', 'libtool'] })).a, /^etc\/php\/conf.d\/mod.ini\n.*mod.so$/);
});

test('R', async () => {
  const sources = { 'mod/DESCRIPTION': 'Package: mod\nVersion: 1.0\n', 'mod/NAMESPACE': '', 'mod/R/a.R': 'a <- 1\n' };
  const alternatives =
    'cp /usr/lib/R/etc/Renviron.ucf /etc/R/Renviron; cd /usr/lib/*-gnu; ln -s blas/libblas.so.3 lapack/liblapack.so.3 .';
  has(
    (await built([alternatives, uses('R/build', { package: 'mod', version: '1.0', path: 'mod' })], sources)).a,
    /^usr\/lib\/R\/library\/mod\/DESCRIPTION$/m,
  );
});
