// One tree for several distributions. Real releases of Debian are in test/slow/many-distributions.test.ts.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { KEY_NAME } from '../../sandbox/apk-files';
import { build, failure, pkgfile, recipe, tree } from '../../support/build';
import { pkgsmith } from '../../support/cli';
import { commitAll, tryPkgsmith } from '../../support/cli';
import { NONCE, write } from '../../support/files';
import { KEY, serveRepository, small } from '../../support/roots';
import { serve } from '../../support/server';

const SUITES = {
  old: { deb: { suite: 'old' }, releaseSuffix: '~deb12' },
  new: { deb: { suite: 'new' }, releaseSuffix: '~deb13', vars: { WORD: 'thirteen' } },
};
const RPMS = { el9: { rpm: {}, releaseSuffix: '.el9' }, fedora: { rpm: null, releaseSuffix: '.fc43' } };
const SHARE = 'mkdir -p /out/usr/share';
const packagesIn = ({ files }) =>
  Object.keys(files)
    .filter((path) => /\.(deb|rpm|apk)$/.test(path))
    .sort();
const withoutArchitecture = (paths) => paths.map((path) => path.replace(/amd64|arm64|x86_64|aarch64/g, 'ARCH'));

test('suites share one repository and the steps that do not differ, and each keeps its published packages', async () => {
  const server = await serve({ 'source.txt': NONCE });
  const app = (release) =>
    recipe(
      'app',
      [
        { sources: [server.source('source.txt')], build: [`echo ran:shared; ${SHARE}`] },
        { build: ['echo ran:{{ .DISTRIBUTION }}; echo -n {{ .WORD }} {{ .PACKAGE_FORMAT }} > /out/usr/share/app'] },
        { if: 'DISTRIBUTION == "new"', build: ['echo ran:newer'] },
      ],
      {
        version: '1.0',
        release,
        subpackages: [{ name: 'app-data', paths: ['usr/share/app'] }],
        checks: { allow: ['empty'] },
      },
    );
  const root = tree({
    Pkgfile: pkgfile({ vars: { WORD: 'twelve' }, deb: { published: 'site' }, distributions: { ...SUITES, ...RPMS } }),
    'app/pkg.yaml': app(1),
    'extra/pkg.yaml': recipe(
      'extra',
      [{ if: 'ONLY_THERE || true' }, { build: [`${SHARE}; touch /out/usr/share/extra`] }],
      { version: '2', distributions: ['new'] },
    ),
    'extra/vars.yaml': '{{ if eq .DISTRIBUTION "new" }}ONLY_THERE: "1"{{ end }}',
  });
  const first = await build(root, 'all/deb');
  assert.deepEqual(first.ran, ['new', 'newer', 'old', 'shared']);
  assert.deepEqual(withoutArchitecture(packagesIn(first)), [
    'pool/main/a/app/app-data_1.0-1~deb12_ARCH.deb',
    'pool/main/a/app/app-data_1.0-1~deb13_ARCH.deb',
    'pool/main/a/app/app_1.0-1~deb12_ARCH.deb',
    'pool/main/a/app/app_1.0-1~deb13_ARCH.deb',
    'pool/main/e/extra/extra_2-0~deb13_ARCH.deb',
  ]);
  const versionsIn = ({ files }, suite) =>
    Object.entries(files)
      .find(([path]) => path.startsWith(`dists/${suite}/`) && path.endsWith('/Packages'))[1]
      .match(/(?<=^Version: ).*/gm);
  assert.deepEqual(versionsIn(first, 'old'), ['1.0-1~deb12', '1.0-1~deb12']);

  assert.equal((await build(root, 'app-data')).files['usr/share/app'], 'twelve deb');
  assert.equal((await build(root, 'new/app-data')).files['usr/share/app'], 'thirteen deb');
  assert.ok('usr/share/extra' in (await build(root, 'extra')).files);

  cpSync(first.out, join(root, 'site'), { recursive: true });
  write(root, { 'app/pkg.yaml': app(2) });
  const second = await build(root, 'all/deb');
  assert.deepEqual([second.ran, packagesIn(second).filter((path) => !path.includes('1.0-2~'))], [[], []]);
  assert.deepEqual([...new Set(versionsIn(second, 'new'))], ['1.0-1~deb13', '1.0-2~deb13', '2-0~deb13']);
});

test('RPM distributions get a folder each, also where they are published, and one alone gets none', async () => {
  const root = tree({
    Pkgfile: pkgfile({ rpm: { published: 'site' }, distributions: RPMS }),
    'app/pkg.yaml': recipe('app', [`echo ran:app; ${SHARE}; touch /out/usr/share/app`], { version: '1.0' }),
  });
  const all = await build(root, 'app/rpm');
  assert.deepEqual(all.ran, ['app']);
  assert.deepEqual(withoutArchitecture(packagesIn(all)), [
    'el9/ARCH/app-1.0-0.el9.ARCH.rpm',
    'fedora/ARCH/app-1.0-0.fc43.ARCH.rpm',
  ]);
  assert.deepEqual(withoutArchitecture(packagesIn(await build(root, 'el9/app/rpm'))), ['ARCH/app-1.0-0.el9.ARCH.rpm']);
  cpSync(all.out, join(root, 'site'), { recursive: true });
  assert.deepEqual(packagesIn(await build(root, 'all/rpm')), []);
});

test('each distribution has its own root, its own section of the lock, and its files in the source store', async () => {
  const [one, two] = await Promise.all(
    ['1-r0', '2-r0'].map((version) => serveRepository([small('tool', version), small('more', version)])),
  );
  const distributions = { one: { apk: { repositories: [one.url] } }, two: { apk: { repositories: [two.url] } } };
  const root = tree({
    Pkgfile: pkgfile({ apk: { keyring: [KEY_NAME] }, distributions }),
    [KEY_NAME]: KEY.publicKey,
    'app/pkg.yaml': {
      name: 'app',
      install: { all: ['busybox'], apk: ['tool'], deb: ['absent'], two: ['more'] },
      dependencies: [{ deb: 'absent' }],
      steps: [{ env: { NONCE }, build: ['mkdir /out; cat /usr/share/tool /usr/share/more > /out/seen || :'] }],
      finalize: [{ from: '/out' }],
    },
  });
  const seen = async (name, options) => (await build(root, `${name}/app`, options)).files.seen;
  assert.deepEqual([await seen('one'), await seen('two')], ['1-r0', '2-r02-r0']);

  await build(root, 'all/lock', { output: `type=local,dest=${root}` });
  await pkgsmith(root, ['lock', '--check']);
  assert.deepEqual(Object.keys(JSON.parse(readFileSync(join(root, 'Pkgfile.lock'))).distributions), ['one', 'two']);
  const store = await build(root, 'all/sources');
  assert.equal(Object.values(store.files).length, 4);

  for (const server of [one, two])
    server.publish(['1-r0', '2-r0', '3-r0'].flatMap((version) => [small('tool', version), small('more', version)]));
  await pkgsmith(root, ['lock', '--distribution=two']);
  assert.equal(await seen('two'), '3-r03-r0');
  assert.match(readFileSync(join(root, 'Pkgfile.lock'), 'utf8'), /tool-1-r0/);

  write(root, {
    Pkgfile: pkgfile({ apk: { keyring: [KEY_NAME] }, distributions: { ...distributions, three: distributions.one } }),
  });
  assert.match((await failure(root, 'all/test')).error, /Pkgfile.lock lacks .*\(for three\)/);
});

test('a failed step names its distribution in the progress and in the command for its root', async () => {
  const root = tree({
    Pkgfile: pkgfile({ distributions: SUITES }),
    'app/pkg.yaml': recipe('app', ['[ {{ .DISTRIBUTION }} = old ]']),
  });
  const { vertices, warnings } = await failure(root, 'all/test');
  assert.ok(vertices.some(({ name, error }) => error && name.startsWith('[new app build')));
  assert.match(warnings.map(({ text }) => text).join(), /--target new\/app\/root /);
});

test('a published tree moves to distributions with no rebuild, and an edit in the same change is noticed', async () => {
  const deb = { published: 'site' };
  const root = tree({
    Pkgfile: pkgfile({ deb }),
    'app/program': '#!/opt/interpreter\n',
    'app/pkg.yaml': recipe(
      'app',
      [`echo ran:app ${NONCE}; mkdir -p /out/usr/bin; cp /pkg/program /out/usr/bin/app; chmod 755 /out/usr/bin/app`],
      {
        version: '1',
      },
    ),
  });
  const isUnresolved = ({ warnings }) => warnings.some(({ text }) => text.includes('[unresolved]'));
  const first = await build(root, 'all/deb');
  assert.ok(isUnresolved(first));
  cpSync(first.out, join(root, 'site'), { recursive: true });
  await commitAll(root);

  const distributions = { old: { deb: {} }, new: { deb: { suite: 'new' }, releaseSuffix: '+deb13' } };
  write(root, { Pkgfile: pkgfile({ deb, distributions }) });
  const validate = () => tryPkgsmith(root, ['validate', '--strict', '--checksums=false', '--since=HEAD']);
  assert.match((await validate()).stderr, /0 errors, 0 warnings/);
  assert.deepEqual(withoutArchitecture(packagesIn(await build(root, 'all/deb'))), [
    'pool/main/a/app/app_1-0+deb13_ARCH.deb',
  ]);
  // The scan of a published package has no build root to find its needs in.
  assert.ok(!isUnresolved(await build(root, 'old/app/report')));

  write(root, { 'app/notes': 'edited' });
  assert.match((await validate()).stderr, /app 1-0 is published.*raise its release \(for old\)/);
});
