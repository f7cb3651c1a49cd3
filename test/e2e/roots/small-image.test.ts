// NAME/image on Debian and on APKs, and the SBOM of an image's content.
import assert from 'node:assert/strict';
import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { FOREIGN } from '../../sandbox/host';
import { Repository } from '../../sandbox/registry';
import { validateSpdx } from '../../sandbox/validators';
import { build, failure, imageName, pkgfile, pull, recipe, tree } from '../../support/build';
import { pkgsmith } from '../../support/cli';
import { DEBIAN_KEYS, debianSettings } from '../../support/debs';
import { NONCE, write } from '../../support/files';
import { warningsOf } from '../../support/life/publishing';
import { succeed } from '../../support/process';
import { rootTree, serveRepository, small } from '../../support/roots';
import { sizeOf, zlibProgram } from '../../support/small-images';

const debianTree = (files) => tree({ Pkgfile: pkgfile({ deb: debianSettings() }), ...DEBIAN_KEYS, ...files });

async function pushed(root, target, opts = {}) {
  const name = imageName();
  const result = await build(root, target, { opts, output: `type=image,name=${name},push=true,oci-mediatypes=true` });
  const [image, attestation] = await pull(name);
  return {
    ...image,
    name,
    result,
    sbom: attestation?.statements[0].predicate,
    has: (path) => lstatSync(join(image.root, path), { throwIfNoEntry: false }) !== undefined,
    read: (path) => readFileSync(join(image.root, path), 'utf8'),
  };
}

const purlsIn = ({ packages }) =>
  packages
    .flatMap(({ externalRefs = [] }) => externalRefs.filter(({ referenceType }) => referenceType === 'purl'))
    .map((one) => one.referenceLocator);
const namesIn = (status) => status.match(/(?<=^Package: ).*/gm).sort();

test('an image has the libraries of its program and no more, and a new release changes one layer', async () => {
  const settings = {
    user: 'keeper',
    ports: [8080, '53/udp'],
    volumes: ['/data'],
    stopSignal: 'SIGINT',
    annotations: { 'org.example.a': 'b' },
    healthcheck: { command: ['app'], interval: '1m30s' },
  };
  const verify = {
    image: true,
    steps: [
      {
        env: { NONCE },
        test: [
          'app | grep .; test "$(id -un)" = keeper; touch here /data/a; test ! -e /bin/sh; ! which grep || exit 1; echo ran:verify',
        ],
      },
    ],
  };
  const release = (word, more) => zlibProgram('app', word, settings, '', { users: ['keeper'], verify, ...more });
  const root = debianTree(release('one'));
  const first = await pushed(root, 'app/image', { 'attest:sbom': '' });
  assert.match((await succeed('chroot', [first.root, '/usr/bin/app'])).stdout, /^1\.\S+ one$/m);
  assert.deepEqual(first.result.ran, ['verify']);
  assert.deepEqual(namesIn(first.read('var/lib/dpkg/status')), ['app', 'gcc-12-base', 'libc6', 'libgcc-s1', 'zlib1g']);
  assert.ok(sizeOf(first.root) < 16e6);
  for (const path of [
    'etc/os-release',
    'tmp',
    'etc/ld.so.cache',
    'usr/share/doc/libc6/copyright',
    'usr/lib/locale/C.utf8/LC_CTYPE',
  ])
    assert.ok(first.has(path), path);
  for (const path of ['usr/bin/sh', 'usr/bin/dpkg', 'usr/share/doc/libc6/changelog.gz', 'etc/pam.d'])
    assert.ok(!first.has(path), path);
  assert.deepEqual(first.config.config.ExposedPorts, { '8080/tcp': {}, '53/udp': {} });
  assert.deepEqual(first.config.config.Healthcheck, { Test: ['CMD', 'app'], Interval: 90e9 });
  assert.deepEqual([first.config.config.Volumes, first.config.config.StopSignal], [{ '/data': {} }, 'SIGINT']);

  const purls = purlsIn(first.sbom);
  assert.equal(purls.length, 5);
  assert.ok(
    purls.some((purl) => /^pkg:deb\/debian\/zlib1g@1:[^?+]+\?arch=\w+&distro=debian-12&.*upstream=zlib$/.test(purl)),
    purls.join('\n'),
  );
  const { out, files } = await build(root, 'app/image-sbom');
  assert.deepEqual(JSON.parse(files['sbom.spdx.json']), first.sbom);
  validateSpdx(join(out, 'sbom.spdx.json'));

  const second = await pushed(write(root, release('two', { release: 1 })), 'app/image');
  assert.deepEqual(second.layers.slice(0, -1), first.layers.slice(0, -1));
  assert.notEqual(second.layers.at(-1).digest, first.layers.at(-1).digest);
  assert.equal((await new Repository(second.name).manifest()).annotations['org.example.a'], 'b');
  const other = await pushed(write(root, zlibProgram('other', 'x', { packages: ['ca-certificates'] })), 'other/image');
  assert.equal(other.layers[0].digest, first.layers[0].digest);
});

test('a static program with certificates costs under 1 MB more, also from a lock and for another architecture', async () => {
  const root = debianTree({
    ...zlibProgram('app', 'static', { packages: ['ca-certificates'] }, '-static'),
    'certs/pkg.yaml': {
      name: 'certs',
      users: ['web'],
      image: { packages: { deb: ['ca-certificates'], apk: ['no'] }, scripts: false, user: 'web' },
    },
  });
  const foreign = await pushed(root, 'certs/image', { platform: `linux/${FOREIGN}` });
  await pkgsmith(root, ['lock']);
  const image = await pushed(root, 'app/image');
  assert.ok(sizeOf(image.root) - lstatSync(join(image.root, 'usr/bin/app')).size < 1e6);
  assert.deepEqual(namesIn(image.read('var/lib/dpkg/status')), ['app', 'ca-certificates']);
  for (const one of [image, foreign])
    assert.ok(one.read('etc/ssl/certs/ca-certificates.crt').match(/BEGIN CERT/g).length > 100);
  assert.match(foreign.read('etc/passwd'), /^nobody:.*\nweb:/ms);
  assert.equal(warningsOf(foreign.result), '');
});

test('a needed file that is dropped is an error at the pattern, and a script brings its interpreter', async () => {
  const root = debianTree({
    ...zlibProgram('dropped', 'x', { drop: ['usr/lib/*/gconv', 'lib/*/libz.so.1.*'] }),
    ...zlibProgram('without', 'x', { without: ['zlib1g'], user: 'nosuch', healthcheck: { command: ['curl'] } }),
    'script/pkg.yaml': recipe(
      'script',
      [`mkdir -p /out/usr/bin; printf '#!/bin/sh\\necho runs' > /out/usr/bin/a; chmod 755 /out/usr/bin/a`],
      {
        version: '1',
        image: { drop: ['usr/lib/*/gconv', 'usr/typo', 'usr/lib/os-release'], keep: ['bin/true'] },
      },
    ),
  });
  assert.match(
    (await failure(root, 'dropped/image')).error,
    />>> +"lib.*\/usr\/bin\/dropped needs libz.so.1, and this pattern drops \/usr\/lib\/\S+\/libz.so.1.\d/s,
  );
  const { error } = await failure(root, 'without/image');
  for (const expected of [/needs libz.so.1, and \S+ belongs to zlib1g/, /passwd has no nosuch/, /has no program curl/])
    assert.match(error, expected);
  const script = await pushed(root, 'script/image');
  assert.equal((await succeed('chroot', [script.root, '/usr/bin/a'])).stdout, 'runs\n');
  assert.ok(sizeOf(script.root) < 6e6);
  assert.match(
    warningsOf(script.result),
    /os-release stays, because scanners need it\nscript.pkg.yaml:\d+:\d+: drop: usr.typo matches no file$/,
  );
  assert.deepEqual(['etc/os-release', 'usr/bin/true', 'usr/bin/false'].map(script.has), [true, true, false]);
});

test('an image of APKs has the results of their scripts, and not the shell that has run them', async () => {
  const scripts = {
    'pre-install': '#!/bin/sh\necho web:x:123:123::/:/none >> /etc/passwd\n',
    'post-install': '#!/bin/sh\necho made > /etc/made\n',
  };
  const { url } = await serveRepository([
    small('acme-release', '1-r0', { files: { 'etc/os-release': 'ID=acme\nVERSION_ID=3.1\n' } }),
    small('web', '2-r0', { origin: 'webs', depend: ['busybox', 'data'], scripts }),
    small('data', '1-r0', {
      files: { 'usr/share/data': 'a', 'usr/share/man/man1/a.1': 'b', 'usr/share/locale/de/a': 'c' },
    }),
  ]);
  const manifest = `mkdir -p /out/opt/node_modules/a/node_modules/@b/c; cd /out/opt/node_modules/a
    echo '{"name":"@b/c","version":"1.0.0"}' > node_modules/@b/c/package.json`;
  const image = { packages: ['web', 'acme-release'], keep: ['usr/share/locale/de'], user: 'web' };
  const root = rootTree([url], { 'app/pkg.yaml': recipe('app', [manifest], { version: '1', image }) });
  const made = await pushed(root, 'app/image', { 'attest:sbom': '' });
  assert.equal(made.read('etc/made'), 'made\n');
  assert.deepEqual(
    ['usr/share/data', 'usr/share/locale/de/a', 'usr/share/man', 'usr/bin/sh', 'usr/bin/ls'].filter(made.has),
    ['usr/share/data', 'usr/share/locale/de/a'],
  );
  assert.ok(existsSync(join(made.root, 'lib/apk/db/installed')));
  const webUrl = new RegExp(
    `^pkg:apk/acme/web@2-r0\\?arch=\\w+&distro=acme-3.1&repository_url=${encodeURIComponent(url).replaceAll('%3A', ':')}&upstream=webs$`,
  );
  assert.ok(
    purlsIn(made.sbom).some((purl) => webUrl.test(purl)),
    purlsIn(made.sbom).join('\n'),
  );
  assert.deepEqual(
    purlsIn(made.sbom)
      .map((purl) => purl.split('@')[0])
      .sort(),
    ['acme-release', 'app', 'data', 'web'].map((name) => `pkg:apk/acme/${name}`).concat('pkg:npm/%40b/c'),
  );

  write(root, {
    'user/pkg.yaml': { name: 'user', variant: 'apk', install: ['web', 'acme-release'], finalize: [{ from: '/usr' }] },
  });
  assert.ok(
    purlsIn(JSON.parse((await build(root, 'user/sbom')).files['sbom.spdx.json'])).some((purl) => webUrl.test(purl)),
  );
});
