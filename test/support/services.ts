// A small service in two releases, and the stand-ins that let dnf and apk install it on a Debian machine.
import { chmodSync, cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { KEY_NAME, repositoryOf } from '../sandbox/apk-files';
import { findOnPath } from '../sandbox/host';
import { recipe } from './build';
import { temporary, write } from './files';
import { succeed } from './process';
import { BUSYBOX, KEY } from './roots';

const PUT = `cd /out; put() { mkdir -p "$(dirname "$1")"; printf "$2" > "$1"; chmod "\${3:-644}" "$1"; }`;
const INSTALL = '[Install]\\nWantedBy=multi-user.target\\n';

/** A description that a shell would act on, if it were not quoted. */
export const HOSTILE = `it's $(touch /hacked) "a" \\ beacon`;

/** The second release gives var/log/beacon and opt/beacon to the account, and adds a second service. */
export function beacon(release, more = {}) {
  const isSecond = release > 1;
  const files = `${PUT}
    put usr/bin/beacon '#!/bin/sh\\necho beacon\\n' 755; put usr/bin/beacon-pager '#!/bin/sh\\n' 755
    put usr/bin/beacon-admin '' 4750
    put var/lib/beacon/state ''; chmod 750 var/lib/beacon; mkdir -p var/log/beacon/old
    put etc/beacon.conf 'release ${release}\\n' 640; put opt/beacon/settings 'release ${release}\\n'
    put usr/share/man/man1/beacon.1 '.TH BEACON 1\\n'; put usr/share/licenses/beacon/LICENSE 'Do as you like.\\n'
    ln -s beacon.1 usr/share/man/man1/beacon-pager.1; ln usr/share/man/man1/beacon.1 usr/share/man/man1/beacon-admin.1
    for name in beacon ${isSecond ? 'beacon-sweep' : ''}; do
      put usr/lib/systemd/system/$name.service '[Service]\\nExecStart=/usr/bin/beacon\\n${INSTALL}'
      put etc/init.d/$name '#!/sbin/openrc-run\\ncommand=/usr/bin/beacon\\n' 755
    done`;
  return recipe('beacon', [files], {
    version: '1.0',
    release,
    checks: { allow: ['setuidgid', 'unresolved'] },
    users: [{ name: 'beacon', uid: 777, home: '/var/lib/beacon', description: HOSTILE, groups: ['watchers'] }],
    owners: {
      'var/lib/beacon': 'beacon:beacon',
      'etc/beacon.conf': 'root:watchers',
      'usr/bin/beacon-admin': 'beacon:watchers',
      ...(isSecond && { 'var/log/beacon': 'beacon:watchers', 'opt/beacon': 'beacon:beacon' }),
    },
    services: ['beacon', ...(isSecond ? ['beacon-sweep'] : [])].map((name) => ({
      unit: `${name}.service`,
      openrc: name,
    })),
    alternatives: [{ link: '/usr/bin/viewer', path: '/usr/bin/beacon-pager', priority: 40 }],
    config: ['opt/beacon/settings'],
    ...more,
  });
}

/** Offers the same link as `beacon`, with a lower priority. */
export const rival = () =>
  recipe('rival', [`${PUT}; put usr/bin/rival '' 755`], {
    version: '1',
    alternatives: [{ link: '/usr/bin/viewer', path: '/usr/bin/rival', priority: 10 }],
  });

/**
 * Commands that install the RPM `system`, which tells rpm that Debian's own files are there. It provides the programs
 * that exist, and the given names.
 */
export const systemRpm = (provides = '') => `export HOME=/root; cd /tmp
  { printf 'Name: system\\nVersion: 1\\nRelease: 1\\nSummary: system\\nLicense: MIT\\nProvides: /bin/sh /bin/bash rtld(GNU_HASH) ${provides}\\n'
    ls -d /usr/bin/[a-z]* /usr/sbin/[a-z]* | sed 's/^/Provides: /'; echo 'Provides: /usr/sbin/update-alternatives'
    printf '%%description\\n%%files\\n'; } > system.spec
  rpmbuild --quiet -bb --define "_rpmdir $PWD" system.spec >&2; rpm -i */system*.rpm >&2`;

/** A root of BusyBox and this machine's static apk, with the folder `site` as /site. `run` runs a script in it. */
export async function busyboxSystem(site) {
  const root = write(temporary(), { 'etc/passwd': 'root:x:0:0::/root:/bin/sh\n', 'etc/group': 'root:x:0:\n' });
  const base = write(temporary(), repositoryOf([BUSYBOX], KEY.privateKey));
  write(root, { [`etc/apk/keys/${KEY_NAME}`]: KEY.publicKey });
  chmodSync(root, 0o755);
  await succeed('apk', ['add', '--initdb', '--no-scripts', '--root', root, '--repository', base, 'busybox']);
  for (const name of ['dev', 'tmp', 'usr/local/bin']) mkdirSync(join(root, name), { recursive: true });
  writeFileSync(join(root, 'dev/null'), '');
  cpSync(findOnPath('apk'), join(root, 'usr/local/bin/apk'));
  cpSync(site, join(root, 'site'), { recursive: true });
  const env = { PATH: '/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' };
  const run = async (script) => (await succeed('chroot', [root, '/bin/sh', '-ec', script], { env })).stdout;
  await run('for name in $(busybox --list); do [ -e /usr/bin/$name ] || busybox ln -s busybox /usr/bin/$name; done');
  return { root, run };
}
