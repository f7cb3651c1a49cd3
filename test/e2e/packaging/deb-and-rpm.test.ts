import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { NATIVE } from '../../sandbox/host';
import { build, failure, pkgfile, recipe, TOOLCHAIN, tree } from '../../support/build';
import { commitAll, pkgsmith, tryPkgsmith } from '../../support/cli';
import { DEBIAN_KEYS, debianSettings, newPgpKey, onDebian } from '../../support/debs';
import { filesIn, NONCE, temporary, write } from '../../support/files';
import { keep, melangeFile } from '../../support/melange';
import { succeed } from '../../support/process';
import { rootTree, serveRepository } from '../../support/roots';
import { serveFolder } from '../../support/server';

const entriesOf = ({ out }) => Object.keys(filesIn(out, 'latin1')).filter((path) => /\.(deb|rpm)$/.test(path));

async function signedTree(files, more = {}) {
  const key = await newPgpKey();
  const site = temporary();
  const { url } = await serveFolder(site);
  const settings = (format) => ({ publicKey: 'acme.asc', published: `${url}/${format}`, ...more[format] });
  const root = tree({
    Pkgfile: pkgfile({
      sourceDateEpoch: 1700000000,
      maintainer: 'Acme <p@example.org>',
      deb: settings('deb'),
      rpm: settings('rpm'),
    }),
    'acme.asc': key.publicKey.armor(),
    ...files,
  });
  const options = { flags: ['--secret=id=gpg-signing-key,env=KEY'], env: { KEY: key.privateKey.armor() } };
  const publish = ({ out }, format) => cpSync(out, join(site, format), { recursive: true });
  return { root, options, publish, site };
}

const plain = (name, text, more = {}) =>
  recipe(
    name,
    [
      `echo ran:${name}; mkdir -p /out/usr/share && { cat /usr/share/one 2>/dev/null || :; echo ${text}; } > /out/usr/share/${name}`,
    ],
    { version: '1.0_rc1', ...more },
  );

for (const format of ['deb', 'rpm']) {
  test(`${format}: a repository is reproducible, and a published package is neither built nor written again`, async () => {
    const two = (release) => ({
      'two/pkg.yaml': plain('two', release + format, { release, dependencies: [{ stage: 'one' }] }),
    });
    const { root, options, publish } = await signedTree({ 'one/pkg.yaml': plain('one', 'one'), ...two(0) });
    assert.match((await failure(root, `all/${format}`)).logs, /pass its private half with --secret id=gpg-signing-key/);
    const first = await build(root, `all/${format}`, options);
    assert.match(entriesOf(first).join(' '), /one.1.0~rc1-0.* .*two.1.0~rc1-0/);
    const again = await build(root, `all/${format}`, { ...options, opts: { 'no-cache': '' } });
    assert.deepEqual(filesIn(again.out, 'hex'), filesIn(first.out, 'hex'));
    publish(first, format);

    await commitAll(root);
    write(root, { 'one/pkg.yaml': plain('one', 'edited'), ...two(1) });
    assert.match((await tryPkgsmith(root, ['validate', '--since=HEAD'])).stderr, /one 1.0_rc1-r0 is published/);
    const { target } = JSON.parse((await pkgsmith(root, ['bake', `--format=${format}`, '--output=out'])).stdout);
    assert.deepEqual([Object.keys(target), target.all.target], [['two', 'all'], `all/${format}`]);
    const second = await build(root, `all/${format}`, options);
    assert.deepEqual([second.ran, entriesOf(second).length], [['two'], 1]);
    const index = Object.entries(filesIn(second.out, 'latin1')).find(([path]) =>
      /(Packages|primary.xml).gz$/.test(path),
    )[1];
    assert.equal(
      gunzipSync(Buffer.from(index, 'latin1'))
        .toString()
        .match(/^Package: |<package /gm).length,
      3,
    );
    if (format === 'deb') assert.equal((await build(root, 'two')).files['usr/share/two'], 'one\n1deb\n');
  });
}

test('a published RPM stands in for its build with the setuid bits that only its script sets', async () => {
  const settings = { version: '1', owners: { opt: '321:322' }, checks: { allow: ['setuidgid'] } };
  const user = recipe('user', ['echo ran:user; test -u /opt/tool; touch /out/done'], {
    version: '1',
    dependencies: [{ stage: 'tool' }],
  });
  const tool = recipe(
    'tool',
    ['echo ran:tool; mkdir /out/opt; touch /out/opt/tool; chmod 4755 /out/opt/tool'],
    settings,
  );
  const { root, options, publish } = await signedTree({ 'tool/pkg.yaml': tool });
  publish(await build(root, 'tool/rpm', options), 'rpm');
  write(root, { 'tool/pkg.yaml': recipe('tool', ['false'], settings), 'user/pkg.yaml': user });
  assert.deepEqual((await build(root, 'user/rpm', options)).ran, ['user']);
});

test('a DEB has what the recipe says, and text stays text', async () => {
  const long = 'x'.repeat(120);
  const steps = [
    `cd /out; mkdir -p etc usr/bin var/lib/app; echo > etc/app.conf; echo a > usr/bin/a; ln usr/bin/a usr/bin/${long}; ln -s ${long} usr/bin/c`,
  ];
  const app = recipe('app', steps, {
    version: '2',
    release: 3,
    description: 'A tool\n\n.dot 100%\n\nDepends: evil\n',
    owners: { 'var/lib/app': '321:3000000' },
    deb: { depends: ['adduser', 'x11(>=1)|y11'], section: 'utils', scripts: { postinst: 'echo hi' } },
  });
  const { out } = await build(tree({ 'app/pkg.yaml': app }), 'app/deb');
  const dpkg = async (flag, ...more) =>
    (await succeed('dpkg-deb', [flag, join(out, `pool/main/a/app/app_2-3_${NATIVE}.deb`), ...more])).stdout;
  assert.equal(
    await dpkg('--field', 'Depends', 'Description'),
    'Depends: adduser, x11 (>= 1) | y11\nDescription: A tool\n  .dot 100%\n .\n Depends: evil\n',
  );
  assert.equal(await dpkg('--info', 'conffiles', 'postinst'), '/etc/app.conf\n#!/bin/sh\nset -e\necho hi\n');
  assert.match(
    await dpkg('--contents'),
    new RegExp(`bin/${long} link to ./usr/bin/a\n[^]* 321/3000000 .*var/lib/app/\n.*bin/c -> ${long}\n$`),
  );
});

test('a package of the tree goes into a Debian root as a DEB, and a new description reruns nothing', async () => {
  const lib = (description) => ({ 'words/pkg.yaml': plain('words', NONCE, { description, deb: { depends: ['ed'] } }) });
  const user = onDebian(
    'user',
    ['words'],
    [`echo ran:user; dpkg-query -W -f '\${Version} \${Status}\n' words > /out/state; command -v ed >> /out/state`],
  );
  const root = tree({
    Pkgfile: pkgfile({ deb: debianSettings() }),
    ...DEBIAN_KEYS,
    ...lib('One'),
    'user/pkg.yaml': user,
  });
  assert.equal((await build(root, 'user')).files.state, '1.0~rc1-0 install ok installed\n/bin/ed\n');
  write(root, lib('Another'));
  write(root, (await build(root, 'all/lock')).files);
  assert.deepEqual((await build(root, 'user')).ran, []);
});

test('what a format cannot hold is an error at its line, and a melange file is packed where it can be', async () => {
  const musl = `echo 'int f(){return 0;}' | cc -x c -shared -Wl,-soname,libc.musl-x86_64.so.1 -o m.so - && mkdir -p /out/usr/bin && echo 'int f(); int main(){return f();}' | cc -x c - -x none ./m.so -o /out/usr/bin/m`;
  const files = {
    'a/pkg.yaml': plain('Bad_Name', ''),
    'b/pkg.yaml': plain('dated', '', { version: '2026-01-02' }),
    'c/pkg.yaml': recipe('musl', [musl], { version: '1', dependencies: [{ image: TOOLCHAIN }] }),
    'fit.yaml': melangeFile('fit', [keep('a', 'echo')]),
    'unfit.yaml': melangeFile('unfit', [keep('b', 'echo')], {
      package: { dependencies: { runtime: ['so:libz.so.1'] } },
    }),
  };
  const root = rootTree([(await serveRepository([])).url], files, {}, { melange: { sourceDir: 'none' } });
  assert.match((await failure(root, 'Bad_Name/deb')).error, /a\/pkg.yaml:1:7: the name of a DEB has/);
  assert.match((await failure(root, 'dated/rpm')).error, /b\/pkg.yaml:\d+:\d+: RPM cannot express the version/);
  for (const format of ['deb', 'rpm']) {
    const { error, logs } = await failure(root, `musl/${format}`);
    assert.match(error + logs, /^c\/pkg.yaml:1\n[^]*musl: usr\/bin\/m needs libc.musl-x86_64.so.1, which no/m);
    assert.match(
      (await failure(root, `unfit/${format}`)).error,
      /unfit.yaml:\d+:\d+: only APK can express the dependency "so:libz.so.1"/,
    );
    assert.equal(entriesOf(await build(root, `fit/${format}`)).length, 1);
  }
});
