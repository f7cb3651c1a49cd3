// Real releases with every build system that follows a cross build, as one tree.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { upstreamTarball } from '../sandbox/debian';
import { cached, run } from '../sandbox/host';
import { pkgfile } from './build';
import { DEBIAN_KEYS, debianSettings } from './debs';

/** The archive of a crate with its dependencies vendored, because Debian 12's Cargo reads only GitHub's index. */
function crate(name, version) {
  const top = `${name}-${version}`;
  const folder = cached(`vendored-${name}`, version, (draft) => {
    const cargo = (cwd, ...args) =>
      run('cargo', args, { cwd, env: { ...process.env, CARGO_HOME: join(draft, 'home') } });
    cargo(draft, 'info', `${name}@${version}`);
    run('sh', ['-c', `tar -xf home/registry/cache/*/${top}.crate && mkdir ${top}/.cargo`], { cwd: draft });
    writeFileSync(join(draft, top, '.cargo/config.toml'), cargo(join(draft, top), 'vendor', '--locked'));
    run('sh', ['-c', `tar -czf ${top}.tar.gz ${top} && rm -r home ${top}`], { cwd: draft });
  });
  return join(folder, `${top}.tar.gz`);
}

const uses = (...names) => names.map((name) => (typeof name === 'string' ? { uses: name } : name));
const configured = (name, opts) => ({ uses: name, with: { opts } });

function release(name, version, archive, steps, more = {}) {
  const unpack = { prepare: [`tar -xf '/pkg/${basename(archive)}' --strip-components=1`] };
  return {
    [`${name}/${basename(archive)}`]: readFileSync(archive),
    [`${name}/pkg.yaml`]: {
      name,
      version,
      description: `A release of ${name}`,
      variant: 'deb',
      buildPlatform: 'worker',
      steps: [unpack, ...steps],
      finalize: [{ from: '/rootfs' }],
      ...more,
      install: ['xz-utils', ...(more.install ?? [])],
    },
  };
}

const AUTOCONF = uses('autoconf/configure', 'autoconf/make', 'autoconf/install');

const libogg = (more = {}) =>
  release('ogg', '1.3.5', upstreamTarball('libogg'), [{ env: { CFLAGS: '-O2 -g', LDFLAGS: '' } }, ...AUTOCONF], {
    subpackages: [
      { name: 'ogg-dev', split: ['dev', 'alldocs'], dependencies: [{ stage: 'ogg', runtime: true }] },
      { name: 'ogg-dbgsym', split: ['debug'] },
    ],
    ...more,
  });

/** With `buildPlatform: undefined` in `more`, the same recipes build natively. */
export const realReleases = (more = {}) => ({
  Pkgfile: pkgfile({ deb: debianSettings(), maintainer: 'Test <test@example.org>', sourceDateEpoch: 1_700_000_000 }),
  ...DEBIAN_KEYS,
  ...libogg(more),
  ...release('speex', '1.2.1', upstreamTarball('speex'), AUTOCONF, { sysroot: ['ogg-dev'], ...more }),
  ...release(
    'qrencode',
    '4.1.1',
    upstreamTarball('qrencode'),
    uses(configured('cmake/configure', '-DBUILD_SHARED_LIBS=ON'), 'cmake/build', 'cmake/install'),
    { install: ['bzip2'], sysroot: ['libpng-dev'], ...more },
  ),
  ...release(
    'bubblewrap',
    '0.8.0',
    upstreamTarball('bubblewrap'),
    [
      { env: { LDFLAGS: '' } },
      ...uses(configured('meson/configure', '-Dtests=false'), 'meson/compile', 'meson/install', 'strip'),
    ],
    { sysroot: ['libcap-dev', 'libselinux1-dev'], ...more },
  ),
  ...release(
    'go-sqlite3',
    '1.14.16',
    upstreamTarball('golang-github-mattn-go-sqlite3'),
    [{ uses: 'go/build', with: { packages: './_example/simple', output: 'sqlite-example', tags: 'libsqlite3' } }],
    { install: ['gcc', 'libc6-dev'], sysroot: ['libsqlite3-dev'], ...more },
  ),
  ...release('pulldown-cmark', '0.9.2', crate('pulldown-cmark', '0.9.2'), uses('cargo/build', 'strip'), more),
  // Its Makefile names gcc as the compiler, and its default target runs the program.
  ...release(
    'own-bzip2',
    '1.0.8',
    upstreamTarball('bzip2'),
    [configured('autoconf/make', 'bzip2'), { install: ['install -D bzip2 /rootfs/usr/bin/own-bzip2'] }],
    more,
  ),
});
