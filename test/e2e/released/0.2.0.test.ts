// Release 0.2.0 wrote tree/Pkgfile.lock, and the repositories in tree/site from the targets greet/apk, greet/deb and
// greet/rpm. The repositories in tree/os stand for a distribution. No private key was kept.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { createMessage, sign } from 'openpgp';
import { parse } from 'yaml';
import { build, failure } from '../../support/build';
import { pkgsmith } from '../../support/cli';
import { newPgpKey } from '../../support/debs';
import { filesIn, folder, temporary, write } from '../../support/files';
import { keyPair } from '../../support/packaging';
import { succeed } from '../../support/process';

const TREE = join(__dirname, '0.2.0/tree');
const options = { opts: { platform: 'linux/amd64' } };
const textOf = (...path) => readFileSync(join(...path), 'utf8');
const PKGFILE = parse(textOf(TREE, 'Pkgfile'));

/** The files that the release built from its lock file. */
const BUILT = {
  'on-apk': {
    'opt/ink': '3.0-r0',
    'opt/letters': '1.1-r0',
    'opt/serif': '2.0-r0',
    'share/words/list': 'published\n',
  },
  'on-deb': { 'opt/letters': '1:1.1-1', 'opt/serif': '2.0' },
};

function copyWithout(...paths) {
  const root = temporary();
  cpSync(TREE, root, { recursive: true });
  for (const path of paths) rmSync(join(root, path), { recursive: true });
  return root;
}

for (const [target, files] of Object.entries(BUILT)) {
  test(`its lock file gives ${target} the same root, without an index`, async () => {
    const root = copyWithout('os/apk/x86_64/APKINDEX.tar.gz', 'os/deb/dists');
    assert.deepEqual((await build(root, target, options)).files, files);
  });
}

test('its lock file still brings a DEB that is not essential', async () => {
  const root = copyWithout('os/deb/dists', 'os/deb/pool/ink_3.0.deb');
  assert.match((await failure(root, 'on-deb', options)).error, /ink[ _]3\.0/);
});

test('its lock file is up to date, and a renewed one gives the same roots', async () => {
  const root = copyWithout();
  await pkgsmith(root, ['lock', '--check', '--target-platform=linux/amd64']);
  assert.equal(textOf(root, 'Pkgfile.lock'), textOf(TREE, 'Pkgfile.lock'));
  await pkgsmith(root, ['lock', '--target-platform=linux/amd64']);
  for (const [target, files] of Object.entries(BUILT))
    assert.deepEqual((await build(root, target, options)).files, files);
});

const paragraphsOf = (text) => text.trim().split('\n\n');

async function newPgpSigner() {
  const { publicKey, privateKey } = await newPgpKey();
  const flags = [`--secret=id=gpg-signing-key,src=${folder({ key: privateKey.armor() })}/key`];
  return { publicKey: publicKey.armor(), privateKey, flags };
}

/** For each format: a maker of keys, the files of release 2 of words, and a reader of the records in an index. */
const FORMATS = {
  apk: {
    newSigner: keyPair,
    added: ['x86_64/words-1.0_rc1-r2.apk', 'x86_64/words-spare-1.0_rc1-r2.apk'],
    recordsIn: async (site) =>
      paragraphsOf((await succeed('tar', ['-xzOf', join(site, 'x86_64/APKINDEX.tar.gz'), 'APKINDEX'])).stdout),
  },
  deb: {
    newSigner: newPgpSigner,
    added: ['pool/main/w/words/words-spare_1.0~rc1-2_amd64.deb', 'pool/main/w/words/words_1.0~rc1-2_amd64.deb'],
    recordsIn: (site) => paragraphsOf(textOf(site, 'dists/stable/main/binary-amd64/Packages')),
  },
  rpm: {
    newSigner: newPgpSigner,
    added: ['x86_64/words-1.0~rc1-2.x86_64.rpm', 'x86_64/words-spare-1.0~rc1-2.x86_64.rpm'],
    recordsIn: (site) =>
      Array.from(textOf(site, 'repodata/repomd.xml').matchAll(/href="([^"]+)"/g)).flatMap(([, path]) =>
        String(gunzipSync(readFileSync(join(site, path)))).match(/<package .*?<\/package>/gs),
      ),
  },
};

/** A copy of the tree that is published in one format, and whose source of words has changed since. */
function publishedAs(format, settings = {}) {
  const { apk, deb, rpm, ...common } = PKGFILE;
  return write(copyWithout('Pkgfile.lock', 'on-apk', 'on-deb'), {
    Pkgfile: { ...common, [format]: { ...{ apk, deb, rpm }[format], ...settings } },
    'words/list': 'changed\n',
  });
}

/** Such a copy with a new signing key. The old key joins the keyring; RPM has none, so its index is signed again. */
async function withNewKey(format, { publicKey, privateKey }) {
  const keyring = format === 'rpm' ? {} : { keyring: [PKGFILE[format].publicKey] };
  const root = write(publishedAs(format, { publicKey: 'new.pub', ...keyring }), { 'new.pub': publicKey });
  if (format !== 'rpm') return root;
  const index = 'site/rpm/repodata/repomd.xml';
  const message = await createMessage({ binary: readFileSync(join(root, index)) });
  return write(root, { [`${index}.asc`]: await sign({ message, signingKeys: privateKey, detached: true }) });
}

for (const [format, { newSigner, added, recordsIn }] of Object.entries(FORMATS)) {
  test(`its ${format} repository is verified, and its packages stand in for their builds`, async () => {
    const { files } = await build(publishedAs(format), 'greet/runtime', options);
    assert.deepEqual(files, {
      'usr/share/greet/greeting': 'published\n',
      'usr/share/words/list': 'published\n',
      'usr/share/words/spare': 'published\n',
    });
  });

  test(`a new release joins the index of its ${format} repository`, async () => {
    const signer = await newSigner();
    const root = await withNewKey(format, signer);
    write(root, { 'words/pkg.yaml': { ...parse(textOf(root, 'words/pkg.yaml')), release: 2 } });
    const { out } = await build(root, `all/${format}`, { ...options, flags: signer.flags });
    const packages = Object.keys(filesIn(out)).filter((path) => path.endsWith(`.${format}`));
    assert.deepEqual(packages.sort(), added);

    const site = join(root, 'site', format);
    const [before, after] = [await recordsIn(site), await recordsIn(out)];
    const lost = before.filter((record) => !after.includes(record));
    assert.deepEqual(lost, []);
    assert.equal(after.length / before.length, 5 / 3, 'two packages join the three');

    cpSync(out, site, { recursive: true });
    write(root, { 'words/list': 'changed again\n' });
    assert.deepEqual((await build(root, 'greet/runtime', options)).files, {
      'usr/share/greet/greeting': 'published\n',
      'usr/share/words/list': 'changed\n',
      'usr/share/words/spare': 'changed\n',
    });
  });
}
