import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { readIndex } from '../../../lib/apk/index-file';
import { MACHINE, makeIndex } from '../../sandbox/apk-files';
import { build, failure, withFreshDaemon } from '../../support/build';
import { commitAll, tryPkgsmith } from '../../support/cli';
import { filesIn, NONCE, temporary, write } from '../../support/files';
import { apksIn, keep, melangeFile } from '../../support/melange';
import { keyPair } from '../../support/packaging';
import { onRoot, rootTree, serveRepository } from '../../support/roots';
import { serve, serveFolder } from '../../support/server';

const OWN = keyPair();
const SIGNED = { flags: OWN.flags, args: { SOURCE_DATE_EPOCH: 1 } };
let upstream;
before(async () => (upstream = await serveRepository([])));

const own = (name, install, text, more = {}) =>
  onRoot(name, install, [`echo ran:${name}; mkdir -p /out/usr/share; { ${text}; } > /out/usr/share/${name}`], {
    version: '1.0',
    ...more,
  });
const melange = (text, epoch = 0) =>
  melangeFile('middle', [`echo ran:middle; ${keep('middle', text)}`], {
    package: { epoch },
    packages: ['base'],
    subpackages: [{ name: 'middle-part' }],
  });
const top = (text, release = 0) =>
  own('top', ['middle'], text, { release, dependencies: [{ stage: 'base', to: '/stage' }] });

/** Three packages in a chain, of both kinds. `salt` keeps a test from the cache of another. */
function distribution(published, salt) {
  const files = {
    'mine.rsa.pub': OWN.publicKey,
    'base/pkg.yaml': own('base', [], `echo ${salt}`),
    'middle.yaml': melange('cat /usr/share/base'),
    'top/pkg.yaml': top('cat /usr/share/middle'),
  };
  return rootTree([upstream.url], files, { published, publicKey: 'mine.rsa.pub' }, { melange: { sourceDir: 'none' } });
}
const listed = (repository) => {
  const index = readFileSync(join(repository, MACHINE, 'APKINDEX.tar.gz'));
  const records = readIndex(index, { keys: [{ name: 'mine.rsa.pub', pem: OWN.publicKey }] }).toString();
  return Array.from(records.matchAll(/^P:(.*)\nV:(.*)/gm), ([, name, version]) => `${name}-${version}`);
};

test('after a release is raised, a new daemon builds only that package, on the published files of the others', async () => {
  const site = temporary();
  const root = distribution((await serveFolder(site)).url, 'first');
  const first = await build(root, 'all/apk', SIGNED);
  assert.deepEqual(first.ran, ['base', 'middle', 'top']);
  cpSync(first.out, site, { recursive: true });
  await commitAll(root);

  // Without a new release, an edit is neither built nor published, and `validate` says so.
  write(root, {
    'base/pkg.yaml': own('base', [], 'echo edited'),
    'top/pkg.yaml': top('cat /usr/share/middle /stage/usr/share/base', 1),
  });
  const { code, stderr } = await tryPkgsmith(root, ['validate', '--since=HEAD']);
  assert.deepEqual([code, stderr.match(/^\S+: (\S+) 1.0-r0 is published.*AlreadyPublished\]$/gm)?.length], [1, 1]);
  assert.match(
    stderr,
    /^base\/pkg.yaml:\d+:\d+: base 1.0-r0 is published, and since HEAD the instruction .* raise its release/m,
  );

  const second = await withFreshDaemon((env) => build(root, 'all/apk', { ...SIGNED, env }));
  assert.deepEqual(
    [second.ran, readdirSync(join(second.out, MACHINE))],
    [['top'], ['APKINDEX.tar.gz', 'top-1.0-r1.apk']],
  );
  assert.equal(apksIn(second.out).top.entries['usr/share/top'].text, 'first\nfirst\n');
  assert.deepEqual(listed(second.out), [...listed(first.out), 'top-1.0-r1']);

  cpSync(second.out, site, { recursive: true });
  const third = await build(root, 'all/apk', SIGNED);
  assert.deepEqual(
    [third.ran, filesIn(third.out, 'hex')],
    [[], { [`${MACHINE}/APKINDEX.tar.gz`]: filesIn(site, 'hex')[`${MACHINE}/APKINDEX.tar.gz`] }],
  );
  const named = await build(root, 'base');
  assert.deepEqual(named.files, { 'usr/share/base': 'first\n' });
  assert.match(named.warnings[0].text, /base 1.0-r0 is published, so it is not built/);
});

test('a folder of the context may be the repository, and a new subpackage leaves its published family alone', async () => {
  const root = distribution('site', 'folder');
  cpSync((await build(root, 'all/apk', SIGNED)).out, join(root, 'site'), { recursive: true });
  const file = melange('cat /usr/share/base');
  const more = await build(
    write(root, { 'middle.yaml': { ...file, subpackages: [...file.subpackages, { name: 'middle-new' }] } }),
    'all/apk',
    SIGNED,
  );
  assert.deepEqual([more.ran, Object.keys(apksIn(more.out))], [[], ['middle-new']]);
  assert.match(more.warnings[0].text, /middle-new is new, and middle of the same build stays/);
  rmSync(join(root, 'site', MACHINE, 'APKINDEX.tar.gz'));
  assert.match((await failure(root, 'all/apk', SIGNED)).error, /it is missing, and base-1.0-r0.apk is there/);
});

test('a repository that cannot be read is never taken for an empty one', async () => {
  const good = readFileSync(
    join((await build(distribution('site', 'bad'), 'base/apk', SIGNED)).out, MACHINE, 'APKINDEX.tar.gz'),
  );
  const status = (code) => (_, response) => response.writeHead(code).end();
  const stranger = makeIndex([], keyPair().privateKey);
  const answers = [
    [status(500), /status 500/],
    [status(403), /status 403/],
    [good.subarray(0, -20), /signature/],
    [stranger, /signature/],
    ['', /./],
    ['<html>', /./],
  ];
  for (const [answer, cause] of answers) {
    const { url } = await serve({ [`${MACHINE}/APKINDEX.tar.gz`]: answer });
    const { error, ran } = await failure(distribution(url, 'never'), 'all/apk', SIGNED);
    assert.match(error, new RegExp(`Pkgfile:\\d+:\\d+: cannot use the index .*${cause.source}`));
    assert.deepEqual(ran, []);
  }
});

test('all/report, all/sbom and all/test cover every package', async () => {
  const root = distribution(undefined, NONCE);
  const reports = (await build(root, 'all/report')).files;
  assert.deepEqual(
    Object.entries(reports)
      .map(([path, text]) => [path, JSON.parse(text).name])
      .sort(),
    ['base', 'middle-part', 'middle', 'top'].map((name) => [`${name}/report.json`, name]),
  );
  const { relationships } = JSON.parse((await build(root, 'all/sbom')).files['sbom.spdx.json']);
  assert.equal(relationships.filter(({ relationshipType }) => relationshipType === 'DESCRIBES').length, 4);
  const checks = { environment: { contents: { packages: ['busybox'] } }, pipeline: [{ runs: 'echo ran:tested' }] };
  write(root, { 'middle.yaml': { ...melange('cat /usr/share/base'), test: checks } });
  assert.deepEqual((await build(root, 'all/test')).ran, ['tested']);
});

test('NAME/test verifies the published files, and says that the tests of the steps have not run', async () => {
  const root = distribution('site', 'tested');
  cpSync((await build(root, 'base/apk', SIGNED)).out, join(root, 'site'), { recursive: true });
  const checked = (instruction) => {
    const verify = { dependencies: [{ apk: 'busybox' }], steps: [{ build: [instruction] }] };
    const recipe = own('base', [], 'echo edited', { verify });
    return write(root, { 'base/pkg.yaml': { ...recipe, steps: [...recipe.steps, { test: ['false'] }] } });
  };
  const { ran, warnings } = await build(checked('echo ran:$(cat /usr/share/base)'), 'base/test');
  assert.deepEqual(ran, ['tested']);
  assert.ok(warnings.some(({ text }) => /base\/pkg.yaml:\d+:\d+: no test of the steps of base has run/.test(text)));
  await failure(checked('false'), 'all/test');
});
