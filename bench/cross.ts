// A real C library, built natively, cross-compiled, and built natively for the other architecture under QEMU.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { startBuildkit } from '../test/sandbox/daemons';
import { upstreamTarball } from '../test/sandbox/debian';
import { ARCHIVE_KEYRING, debianMirror } from '../test/sandbox/debian-mirror';
import { FOREIGN, MACHINES, NATIVE } from '../test/sandbox/host';
import { Service } from '../test/sandbox/processes';
import { Contender, writeTree } from './contender';
import { median } from './measure';
import { newFolder, ratio, seconds, type Setting, type Table } from './setting';

/** The release as a DEB with a -dev package. Each call changes the first instruction, so that no instruction is cached. */
function release(tarball: string, buildPlatform?: string): Record<string, string | Buffer> {
  const deb = { repositories: [`${debianMirror()} bookworm main`], keyring: ['debian.gpg'] };
  const recipe = {
    name: 'speex',
    version: '1',
    variant: 'deb',
    buildPlatform,
    sysroot: ['libogg-dev'],
    steps: [
      { prepare: [`tar -xf /pkg/${basename(tarball)} --strip-components=1 # ${randomUUID()}`] },
      ...['configure', 'make', 'install'].map((name) => ({ uses: `autoconf/${name}` })),
    ],
    finalize: [{ from: '/rootfs' }],
    subpackages: [{ name: 'speex-dev', split: ['dev'] }],
  };
  return {
    Pkgfile: JSON.stringify({ format: 'v1alpha2', deb }),
    'debian.gpg': readFileSync(ARCHIVE_KEYRING),
    [`speex/${basename(tarball)}`]: readFileSync(tarball),
    'speex/pkg.yaml': JSON.stringify(recipe),
  };
}

export async function cross(setting: Setting): Promise<Table> {
  const { sandbox, rounds } = setting;
  const tarball = upstreamTarball('speex');
  const emulating = new Service(join(setting.folder, 'emulating'));
  const host = await startBuildkit(emulating.folder, [], undefined, [MACHINES[FOREIGN]]);
  const ways = [
    { label: `Natively for ${NATIVE}`, platform: NATIVE, buildPlatform: 'worker', daemon: sandbox },
    { label: `Cross-compiled for ${FOREIGN}`, platform: FOREIGN, buildPlatform: 'worker', daemon: sandbox },
    { label: `For ${FOREIGN} under qemu-user-static`, platform: FOREIGN, daemon: { ...sandbox, BUILDKIT_HOST: host } },
  ].map((way) => ({ ...way, root: newFolder(setting), times: [] as number[] }));
  try {
    // The first round makes the roots.
    for (let round = 0; round <= rounds; round++)
      for (const { label, platform, buildPlatform, daemon, root, times } of ways) {
        const contender = new Contender(
          label,
          writeTree(root, release(tarball, buildPlatform)),
          daemon,
          sandbox.SANDBOX_FRONTEND,
        );
        times.push((await contender.run('speex/deb', [`--opt=platform=linux/${platform}`])).seconds);
      }
  } finally {
    await emulating.stop();
  }
  const [native = 0] = ways.map(({ times }) => median(times.slice(1)));
  return [
    ['Speex as DEBs', 'Roots cached', '÷ native', 'First build, with its roots'],
    ...ways.map(({ label, times: [first = 0, ...later] }) => [
      label,
      seconds(median(later)),
      ratio(median(later), native),
      seconds(first),
    ]),
  ];
}
