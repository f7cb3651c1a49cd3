// Real releases, packed on a Debian root, and given to Debian's own apt, dnf, dpkg-shlibdeps, elfdeps, lintian and rpmlint.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { upstreamTarball } from '../sandbox/debian';
import { debianMirror } from '../sandbox/debian-mirror';
import { NATIVE } from '../sandbox/host';
import { build, pkgfile, recipe, tree } from '../support/build';
import { pkgsmith } from '../support/cli';
import { onClient } from '../support/debian-client';
import { DEBIAN_KEYS, debianSettings, newPgpKey } from '../support/debs';
import { temporary, write } from '../support/files';
import { assertFindings, FINDINGS } from '../support/linter-findings';
import { commandsOf, typeIn } from '../support/manual';
import { serve } from '../support/server';

const AUTOCONF = (opts = '') => [
  { uses: 'autoconf/configure', with: { opts } },
  { uses: 'autoconf/make' },
  { uses: 'autoconf/install' },
];
const MAKE = (opts) => ['make', 'install'].map((step) => ({ uses: `autoconf/${step}`, with: { opts } }));
const development = (name) => [
  { name, description: 'Files to build with the library', split: ['dev'], dependencies: [] },
];

/** For each package: Debian's source package, the steps, and more keys. `magic` needs the tree's own zlib. */
const RELEASES = {
  libz1: [
    'zlib',
    [{ build: ['./configure --prefix=/usr && make -j2 install DESTDIR=/rootfs && rm /rootfs/usr/lib/libz.a'] }],
    { install: ['gcc', 'libc6-dev', 'make'], subpackages: development('libz-acme-dev') },
  ],
  magic: [
    'file',
    AUTOCONF('--disable-shared --enable-zlib --datadir=/usr/share/acme').concat({
      install: ['rm -r /rootfs/usr/lib /rootfs/usr/include'],
    }),
    { install: ['libz-acme-dev'] },
  ],
  hello: ['hello', AUTOCONF('--disable-nls')],
  ed: ['ed', AUTOCONF()],
  xxhash: [
    'xxhash',
    // This release's Makefile gives the links to its manual a wrong target, which the lint refuses.
    MAKE('PREFIX=/usr').concat({
      install: ['cd /rootfs/usr; rm lib/*.a; for link in share/man/man1/xxh?*sum.1; do ln -sf xxhsum.1 $link; done'],
    }),
    { subpackages: development('libxxhash-acme-dev') },
  ],
  less: ['less', AUTOCONF(), { version: '590', install: ['libncurses-dev'] }],
};

const EXTRAS = `cd /rootfs && mkdir -p etc var/lib/hello && echo "release $RELEASE" > etc/hello.conf && ln usr/bin/hello usr/bin/hi && cp usr/bin/hello usr/bin/capable && setcap cap_net_raw=ep usr/bin/capable`;
const NAMES = Object.keys(RELEASES).join(' ');
const site = temporary();
let root;

async function publish(release, secret) {
  const server = await serve(
    Object.fromEntries(Object.values(RELEASES).map(([source]) => [source, readFileSync(upstreamTarball(source))])),
  );
  for (const [name, [source, steps, more = {}]] of Object.entries(RELEASES)) {
    const own = name === 'hello' && {
      install: ['libcap2-bin'],
      owners: { 'var/lib/hello': '60321:60322' },
      ...Object.fromEntries(
        [
          ['deb', 'postinst'],
          ['rpm', 'post'],
        ].map(([format, script]) => [format, { scripts: { [script]: 'touch /var/lib/hello/ran' } }]),
      ),
    };
    write(root, {
      [`${name}/pkg.yaml`]: {
        name,
        version: name === 'hello' && release === 1 ? '2.10_rc1' : '2.10',
        release: name === 'hello' ? release : 1,
        variant: 'deb',
        license: 'GPL-3.0-or-later',
        url: 'https://example.org/',
        description: `Upstream's release of a tool\n\nIt is packed for a test, at 100%.\n\n.so on and so forth.\n`,
        steps: [
          { sources: [server.source(source, { destination: undefined, extract: true, strip: 1 })] },
          ...steps,
          { uses: 'strip' },
          ...(own ? [{ env: { RELEASE: release }, install: [EXTRAS] }] : []),
        ],
        finalize: [{ from: '/rootfs' }],
        ...more,
        ...own,
      },
    });
  }
  for (const format of ['deb', 'rpm'])
    cpSync(
      (await build(root, `all/${format}`, { flags: [`--secret=id=gpg-signing-key,src=${secret}`] })).out,
      join(site, `${release}/${format}`),
      { recursive: true },
    );
}

before(async () => {
  root = tree({
    Pkgfile: pkgfile({
      sourceDateEpoch: 1700000000,
      maintainer: 'Acme Packagers <packages@acme.org>',
      deb: debianSettings(),
    }),
    ...DEBIAN_KEYS,
  });
  const keys = temporary();
  await pkgsmith(root, ['keygen', '--name=acme', `--output=${keys}`]);
  await publish(1, join(keys, 'acme.private.asc'));
  cpSync(join(root, 'acme.asc'), join(site, 'rsa.asc'));
  // The second release is signed with Ed25519.
  const { publicKey, privateKey } = await newPgpKey();
  write(root, { 'acme.asc': publicKey.armor() });
  write(site, { 'ed25519.asc': publicKey.armor() });
  await publish(2, join(write(keys, { second: privateKey.armor() }), 'second'));
});

const STORY = ({ use, install, upgrade, remove, verify }) => `
  ${use(1, 'rsa')}; ${install} >&2
  hello; echo text | gzip > text.gz; file -bz text.gz | cut -c7-10; stat -c '%u:%g' /var/lib/hello; ls /var/lib/hello; stat -c %h /usr/bin/hi; getcap /usr/bin/capable
  ${verify}; echo edited > /etc/hello.conf
  ${use(2, 'ed25519')}; ${upgrade} >&2; cat /etc/hello.conf /etc/hello.conf.*
  ${remove} >&2; ls /usr/bin | grep -cx 'hello\\|file' || :`;
const TOLD = 'Hello, world!\ntext\n60321:60322\nran\n2\n/usr/bin/capable cap_net_raw=ep\nedited\nrelease 2\n0\n';

test('apt installs, upgrades and removes them, and an edited file under /etc survives', async () => {
  const apt = 'apt-get -y -o Dpkg::Options::=--force-confold -o APT::Update::Error-Mode=any';
  const use = (release, key) =>
    `echo 'deb [signed-by=/site/${key}.asc] file:/site/${release}/deb stable main' > /etc/apt/sources.list; ${apt} update >&2`;
  const commands = {
    use,
    install: `${apt} install hello magic ed xxhash less`,
    upgrade: `${apt} upgrade`,
    remove: `${apt} purge ${NAMES}`,
    verify: 'dpkg --verify',
  };
  assert.equal(await onClient(site, ['apt', 'libcap2-bin'], STORY(commands)), TOLD);
});

test('dnf does the same, with signature checks on', async () => {
  // The root's own libraries are in no database of rpm, so one package says that they are there.
  const system = `
    provides=$(ls /lib/*-linux-gnu/{libc.so.6,libm.so.6,libtinfo.so.6,ld-linux*} | /usr/lib/rpm/elfdeps --provides | sed 's/^/Provides: /')
    printf 'Name: system\nVersion: 1\nRelease: 1\nSummary: s\nLicense: MIT\n%s\nProvides: /bin/sh rtld(GNU_HASH)\n%%description\n%%files\n' "$provides" > system.spec
    rpmbuild --quiet -bb --define "_rpmdir $PWD" system.spec >&2 && rpm -i */system*.rpm >&2; mkdir -p /etc/yum.repos.d`;
  const dnf = 'dnf -y --releasever=1 --refresh';
  const use = (release, key) =>
    `printf '[acme${release}]\nbaseurl=file:///site/${release}/rpm\ngpgcheck=1\nrepo_gpgcheck=1\ngpgkey=file:///site/${key}.asc\n' > /etc/yum.repos.d/acme.repo`;
  const commands = {
    use,
    install: `${dnf} install hello magic ed xxhash less`,
    upgrade: `${dnf} upgrade`,
    remove: `${dnf} remove ${NAMES}`,
    verify: `rpm --verify ${NAMES}`,
  };
  assert.equal(
    await onClient(site, ['dnf', 'rpm', 'gnupg', 'libcap2-bin'], `export HOME=/root${system}${STORY(commands)}`),
    TOLD,
  );
});

test("dependencies are those of dpkg-shlibdeps and of rpm's elfdeps", async () => {
  const script = `
    dpkg -i /site/2/deb/pool/main/libz/libz1/libz1_*.deb >&2; mkdir debian; touch debian/control
    for name in ${NAMES}; do
      deb=$(ls /site/2/deb/pool/main/*/*/"$name"_*.deb); rpm=$(ls /site/2/rpm/*/"$name"-[0-9]*.rpm); dpkg-deb -R "$deb" "debian/$name"
      files=$(find "debian/$name/usr" -type f -exec file {} + | sed -n 's/: *ELF.*//p')
      echo "$(dpkg-deb -f "$deb" Depends | sed 's/, libcap2-bin//') == $(dpkg-shlibdeps -x"$name" -O $files | sed 's/shlibs:Depends=//')"
      for kind in requires provides; do
        echo $(rpm -qp --$kind "$rpm" 2>/dev/null | grep '[.]so\\|^rtld' | sort -u) == $(echo "$files" | /usr/lib/rpm/elfdeps --$kind | sort -u)
      done
    done`;
  const lines = (await onClient(site, ['dpkg-dev', 'rpm', 'file'], script)).trim().split('\n');
  assert.equal(lines.length, 18);
  assert.match(lines.join('\n'), /^libc6 \(>= [\d.]+\), libz1 \(>= 2.10\) ==/m);
  for (const line of lines) assert.equal(...line.split('==').map((side) => side.trim()));
});

test('lintian and rpmlint find exactly the known findings for each package', async () => {
  const script = `export HOME=/root; rpm --import /site/ed25519.asc >&2
    lintian --allow-root --tag-display-limit 0 /site/2/deb/pool/main/*/*/*.deb || :; rpmlint /site/2/rpm/*/*.rpm || :`;
  assertFindings(await onClient(site, ['lintian', 'rpmlint', 'rpm'], script), FINDINGS);
});

test('a file over 4 GiB arrives whole', async () => {
  const large = tree({
    'large/pkg.yaml': recipe(
      'large',
      ['mkdir /out/opt; cd /out/opt; truncate -s 4100M big; echo end >> big; echo small > small'],
      { version: '1' },
    ),
  });
  for (const format of ['deb', 'rpm'])
    cpSync((await build(large, `large/${format}`)).out, join(site, 'large'), { recursive: true });
  const script =
    'dpkg-deb --fsys-tarfile /site/large/pool/*/*/*/*.deb | tar -xO ./opt/big | tail -c 4; rpm2archive -n - < /site/large/*/*.rpm | tar -xO ./opt/big ./opt/small | tail -c 10';
  assert.equal(await onClient(site, ['dpkg-dev', 'rpm', 'file'], script), 'end\nend\nsmall\n');
});

test('the guide takes one recipe to three repositories', async () => {
  const { stdout } = await typeIn(temporary(), commandsOf('docs/deb-and-rpm.md'), { MIRROR: debianMirror() });
  for (const ending of ['-r0.apk', `-0_${NATIVE}.deb`, '.rpm'])
    assert.match(stdout, new RegExp(`^../site/.*hello.0.1.0.*${ending}$`, 'm'));
});
