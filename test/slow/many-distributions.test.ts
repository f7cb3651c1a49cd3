// Real releases, built from one recipe each for bookworm and trixie, and installed by each system's own apt.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { upstreamTarball } from '../sandbox/debian';
import { debianMirror } from '../sandbox/debian-mirror';
import { NATIVE } from '../sandbox/host';
import { build, pkgfile, tree } from '../support/build';
import { pkgsmith } from '../support/cli';
import { DEBIAN_KEYS, debianSettings } from '../support/debs';
import { NONCE, temporary, write } from '../support/files';
import { commandsOf, typeIn } from '../support/manual';
import { serve } from '../support/server';

const autoconf = (opts) => [
  { uses: 'autoconf/configure', with: { opts } },
  { uses: 'autoconf/make' },
  { uses: 'autoconf/install' },
];

/** For each package: Debian's source package, the steps, and more keys. `acme-file` links to the tree's zlib. */
const RELEASES = {
  'libz-acme': [
    'zlib',
    [{ build: ['./configure --prefix=/usr && make -j2 install DESTDIR=/rootfs && rm /rootfs/usr/lib/libz.a'] }],
    { install: { all: ['gcc', 'make'], deb: ['libc6-dev'] }, subpackages: [{ name: 'libz-acme-dev', split: ['dev'] }] },
  ],
  'acme-file': [
    'file',
    [
      ...autoconf('--disable-shared --enable-zlib --datadir=/usr/share/acme'),
      { install: ['rm -r /rootfs/usr/lib /rootfs/usr/include'] },
    ],
    { install: ['libz-acme-dev'] },
  ],
  'acme-ed': ['ed', [...autoconf(''), { install: ['rm -f /rootfs/usr/share/info/dir'] }]],
};

const DISTRIBUTIONS = Object.fromEntries(
  Object.entries({ debian12: 'bookworm', debian13: 'trixie' }).map(([name, suite]) => [
    name,
    { deb: { ...debianSettings(suite), suite }, releaseSuffix: `~deb${name.slice(-2)}` },
  ]),
);

test("each system's apt installs its own build, and an upgrade of the system upgrades the packages", async () => {
  const sources = Object.values(RELEASES).map(([source]) => [source, readFileSync(upstreamTarball(source))]);
  const server = await serve(Object.fromEntries(sources));
  const root = tree({ Pkgfile: pkgfile({ distributions: DISTRIBUTIONS }), ...DEBIAN_KEYS });
  for (const [name, [source, steps, more]] of Object.entries(RELEASES)) {
    const unpack = {
      env: { NONCE },
      sources: [server.source(source, { destination: undefined, extract: true, strip: 1 })],
    };
    write(root, {
      [`${name}/pkg.yaml`]: {
        name,
        version: '1.0',
        release: 1,
        steps: [unpack, ...steps],
        finalize: [{ from: '/rootfs' }],
        ...more,
      },
    });
  }
  const keys = temporary();
  await pkgsmith(root, ['keygen', '--name=acme', `--output=${keys}`]);
  const { out: site } = await build(root, 'all/deb', {
    flags: [`--secret=id=gpg-signing-key,src=${join(keys, 'acme.private.asc')}`],
  });
  write(site, { 'acme.asc': readFileSync(join(root, 'acme.asc')), ...DEBIAN_KEYS });

  const apt = 'apt-get -qy --no-install-recommends -o APT::Update::Error-Mode=any';
  const use = (suite, withMirror) => `
    echo 'deb [signed-by=/site/acme.asc] file:/site ${suite} main' > /etc/apt/sources.list
    ${withMirror ? `echo 'deb [signed-by=/site/debian.gpg] ${debianMirror()} ${suite} main' >> /etc/apt/sources.list` : ''}
    ${apt} update >&2`;
  const show = `dpkg-query -W -f '\${Version} ' libz-acme acme-file acme-ed; echo text | gzip | file -bz - | cut -c7-10; ed --version > /dev/null`;
  const script = `export DEBIAN_FRONTEND=noninteractive; chmod -R a+rX /site; mkdir /out; {
    {{ if eq .DISTRIBUTION "debian12" }}
      ${use('bookworm')}; ${apt} install acme-file acme-ed >&2; ${show}
      ${use('trixie', true)}; ${apt} dist-upgrade >&2; ${show}; cut -c1-2 /etc/debian_version
    {{ else }}
      ${use('trixie')}; ${apt} install acme-file acme-ed >&2; ${show}
    {{ end }}
  } > /out/said`;
  const client = tree({
    Pkgfile: pkgfile({ distributions: DISTRIBUTIONS }),
    ...DEBIAN_KEYS,
    'client/pkg.yaml': `name: client
install: [apt]
dependencies: [{context: site, to: /site}]
finalize: [{from: /out}]
steps:
  - network: default
    env: {NONCE: "${NONCE}"}
    build:
      - |
${script.replace(/^/gm, '        ')}
`,
  });
  const options = { flags: [`--local=site=${site}`], opts: { 'context:site': 'local:site' } };
  const installed = (number) => `${`1.0-1~deb${number} `.repeat(3)}text\n`;
  assert.equal((await build(client, 'debian13/client', options)).files.said, installed(13));
  assert.equal((await build(client, 'debian12/client', options)).files.said, `${installed(12)}${installed(13)}13\n`);
});

test('the guide takes one recipe to two releases', async () => {
  const { stdout } = await typeIn(temporary(), commandsOf('docs/many-distributions.md'), { MIRROR: debianMirror() });
  for (const line of [
    'bookworm',
    'trixie',
    `hello_1.0-1~deb12_${NATIVE}.deb`,
    `hello_1.0-1~deb13_${NATIVE}.deb`,
    'built for debian12',
  ])
    assert.ok(stdout.split('\n').includes(line), line);
});
