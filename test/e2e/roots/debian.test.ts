// Roots from the machine's real mirror, with a second repository on loopback for the packages that a test changes.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { NATIVE } from '../../sandbox/host';
import { build, failure, pkgfile, tree } from '../../support/build';
import { pkgsmith } from '../../support/cli';
import {
  DEBIAN_KEYS,
  debianSettings,
  debRepository,
  indexOfDebs,
  makeDeb,
  newPgpKey,
  onDebian,
} from '../../support/debs';
import { folder, hash, write } from '../../support/files';
import { serve } from '../../support/server';

async function withExtra(debs, files, more = {}) {
  const key = await newPgpKey();
  const served = await debRepository(debs, key);
  const server = await serve(served);
  const settings = (extra) =>
    pkgfile({ deb: debianSettings('bookworm', [`${server.url} extra main`], ['key.asc']), ...extra });
  const root = tree({ Pkgfile: settings(more), ...DEBIAN_KEYS, 'key.asc': key.publicKey.armor(), ...files });
  return {
    ...server,
    root,
    served,
    settings,
    publish: async (all) => Object.assign(served, await debRepository(all, key)),
  };
}

const ranIn = ({ vertices }, pattern) =>
  new Set(
    vertices
      .filter(({ name, completed, cached }) => completed && !cached && pattern.test(name))
      .map(({ name }) => name),
  ).size;

test('a root is configured, shares its base, and an update reruns only the roots that hold the package', async () => {
  const scripts = {
    postinst:
      '#!/bin/sh -e\nuseradd --system tool\nupdate-alternatives --install /usr/bin/t t /opt/tool 1\ninvoke-rc.d --query tool start || echo $? > /opt/denied\n',
  };
  const tool = (version) => makeDeb('tool', version, { scripts, Depends: 'passwd' });
  const checks =
    'echo ran:a; { dpkg --audit; dpkg --verify; id -un tool; cat /usr/bin/t; ls /etc/ld.so.cache /var/log/*.log 2>/dev/null | grep -c cache || :; } > /out/facts';
  const { root, publish } = await withExtra([tool('1'), makeDeb('other', '1')], {
    'a/pkg.yaml': onDebian('a', ['tool'], [checks]),
    'b/pkg.yaml': onDebian('b', ['other'], ['echo ran:b']),
  });
  assert.equal((await build(root, 'a')).files.facts, 'tool\n11\n');
  assert.equal(ranIn(await build(root, 'b'), /root\] configure/), 1);
  assert.equal(ranIn(await build(root, 'b'), /\[deb\] (choose|verify)|root\] (?!settings)/), 0);
  await publish([tool('1+deb12u1'), makeDeb('other', '1')]);
  assert.deepEqual((await build(root, 'all/test')).ran, ['a']);

  const sbom = join((await build(root, 'a/sbom')).out, 'sbom.spdx.json');
  assert.match(
    readFileSync(sbom, 'utf8'),
    new RegExp(`"pkg:deb/debian/libc6@[^"]*arch=${NATIVE}&distro=debian-12&[^"]*upstream=glibc"`),
  );
});

test('a locked file that is gone is named, and comes from a mirror or a source store', async () => {
  const debs = [makeDeb('gone', '1'), makeDeb('gone2', '1')];
  const { root, served, url, settings } = await withExtra(debs, {
    'a/pkg.yaml': onDebian('a', ['gone'], ['cp /opt/gone /out']),
    'b/pkg.yaml': onDebian('b', ['gone2'], ['cp /opt/gone2 /out']),
  });
  write(root, (await build(root, 'all/lock')).files);
  await pkgsmith(root, ['lock', '--check']);
  const archive = await serve({ [debs[0].path]: debs[0].bytes });
  for (const path of Object.keys(served)) served[path] = undefined;
  assert.match(
    (await failure(root, 'a')).error,
    /Pkgfile:\d+:\d+: cannot download gone 1 from .*: it is gone; .*"mirrors".*source store/,
  );
  const store = folder({ [`sha256-${hash('sha256', debs[1].bytes)}`]: debs[1].bytes });
  assert.deepEqual(
    (await build(root, 'b', { flags: [`--local=store=${store}`], opts: { 'context:pkgsmith-sources': 'local:store' } }))
      .files,
    { gone2: '1' },
  );
  write(root, { Pkgfile: settings({ mirrors: { [url]: [`${archive.url}/nothing`, archive.url] } }) });
  assert.deepEqual((await build(root, 'a')).files, { gone: '1' });
});

test('a changed package, an entry that leaves the root and a failing script each name the package', async () => {
  const debs = [
    makeDeb('changed', '1'),
    makeDeb('leaving', '1', { files: { '../x': '' } }),
    makeDeb('failing', '1', { scripts: { postinst: '#!/bin/sh\nexit 1\n' } }),
    makeDeb('early', '1', { scripts: { preinst: '#!/bin/sh\nexit 1\n' } }),
  ];
  const causes = {
    changed: /cannot download changed 1 from .*: its SHA-256 is not/,
    leaving: /leaving\/pkg.yaml:4:5: cannot use leaving 1: its entry "..\/x" leaves the root/,
    failing: /failing\/pkg.yaml:4:5: dpkg cannot install failing 1: .*maintainer script/,
    early: /dpkg cannot install early 1/,
  };
  const { root, served } = await withExtra(
    debs,
    Object.fromEntries(Object.keys(causes).map((name) => [`${name}/pkg.yaml`, onDebian(name, [name], [])])),
  );
  served[debs[0].path] = debs[1].bytes;
  for (const [name, cause] of Object.entries(causes)) assert.match((await failure(root, name)).error, cause);
});

test('a flat folder of the context is a repository', async () => {
  const deb = makeDeb('local', '1');
  const root = tree({
    Pkgfile: pkgfile({ deb: { ...debianSettings('bookworm', ['vendor']), allowUnsigned: true } }),
    ...DEBIAN_KEYS,
    'vendor/Packages': indexOfDebs([deb]),
    [`vendor/${deb.path}`]: deb.bytes,
    'a/pkg.yaml': onDebian('a', ['local'], ['cp /opt/local /out']),
  });
  assert.deepEqual((await build(root, 'a')).files, { local: '1' });
});
