// The real apt, dnf and apk, each with a root and a cache that last from one release to the next.
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { once } from '../../../lib/io/once';
import { build, pkgfile, tree } from '../build';
import { DEBIAN_KEYS, debianSettings, onDebian } from '../debs';
import { temporary, write } from '../files';
import { succeed } from '../process';

export const MACHINES = { amd64: 'x86_64', arm64: 'aarch64' };

/** A Debian root on this machine's disk, with a function that runs a script in it. */
export async function debianSystem(
  packages,
  suite = 'bookworm',
  adjust = 'rm -rf /usr/share/doc /usr/share/locale /usr/share/man',
) {
  const system = onDebian('system', packages, [adjust], {
    finalize: [{ from: '/' }],
  });
  // BuildKit's export to a folder can stall on this many files, and keeps no owners.
  const [root, archive] = [temporary(), join(temporary(), 'root.tar')];
  await build(
    tree({ Pkgfile: pkgfile({ deb: debianSettings(suite) }), ...DEBIAN_KEYS, 'system/pkg.yaml': system }),
    'system',
    { output: `type=tar,dest=${archive}` },
  );
  await succeed('tar', ['-xpf', archive, '--numeric-owner', '-C', root]);
  rmSync(archive);
  const enter = 'mount --rbind /dev "$0/dev" && mount -t proc proc "$0/proc" && exec chroot "$0" sh -ec "$1"';
  for (const name of ['dev', 'proc']) mkdirSync(join(root, name), { recursive: true });
  const env = { PATH: '/usr/sbin:/usr/bin:/sbin:/bin', HOME: '/root' };
  return {
    root,
    run: async (script) => (await succeed('unshare', ['-m', 'sh', '-c', enter, root, script], { env })).stdout,
  };
}

const systemWithDnf = once(() => debianSystem(['dnf', 'rpm', 'cpio']));

const linesOf = (text) => text.split('\n').filter(Boolean).sort();

/**
 * Each maker takes the repository's address, a Debian architecture and a suite. Its client has `trust`, which takes the
 * public keys by their file names, and `sync`, which updates, installs the newest of these names, and lists the available
 * releases as `NAME VERSION-RELEASE`.
 */
const MAKERS = {
  apk(url, architecture) {
    const root = write(temporary(), { 'etc/apk/repositories': `${url}\n`, 'etc/apk/cache/.keep': '' });
    const apk = async (...args) =>
      (await succeed('apk', ['--root', root, '--arch', MACHINES[architecture], ...args])).stdout;
    return {
      root,
      trust(keys) {
        rmSync(join(root, 'etc/apk/keys'), { recursive: true, force: true });
        write(join(root, 'etc/apk/keys'), keys);
      },
      async sync(names) {
        if (!existsSync(join(root, 'etc/apk/world'))) await apk('add', '--initdb');
        await apk('update');
        await apk('add', '--upgrade', '--latest', ...names);
        const listed = await apk('list', '--available');
        return linesOf(listed.replace(/^(\S+)-(\d[^-]*)-r(\d+) .*/gm, '$1 $2-$3'));
      },
    };
  },
  deb(url, architecture, suite) {
    const root = temporary();
    const folders = [
      'var/lib/apt/lists/partial',
      'var/cache/apt/archives/partial',
      'var/lib/dpkg/updates',
      'var/log/apt',
    ];
    for (const path of [...folders, 'etc/apt/preferences.d', 'etc/apt/apt.conf.d'])
      mkdirSync(join(root, path), { recursive: true });
    write(root, {
      'var/lib/dpkg/status': '',
      'var/lib/dpkg/arch': `amd64\narm64\n`,
      'etc/apt/sources.list': `deb [signed-by=${root}/keys.asc] ${url} ${suite} main\n`,
      'apt.conf': `Dir "${root}"; Dir::State::status "${root}/var/lib/dpkg/status"; APT::Sandbox::User "root";
        APT::Architecture "${architecture}"; APT::Architectures {"${architecture}"}; APT::Update::Error-Mode "any";
        DPkg::Options {"--root=${root}"; "--force-architecture"; "--force-depends"; "--log=/dev/null"};`,
    });
    const env = { PATH: process.env.PATH, APT_CONFIG: join(root, 'apt.conf') };
    const run = async (program, ...args) => (await succeed(program, args, { env })).stdout;
    return {
      root,
      trust: (keys) => write(root, { 'keys.asc': Object.values(keys).join('') }),
      async sync(names) {
        await run('apt-get', 'update');
        await run('apt-get', 'install', '-y', ...names);
        const known = linesOf(await run('apt-cache', 'pkgnames'));
        return linesOf((await run('apt-cache', 'madison', ...known)).replace(/^ *(\S+) \| +(\S+) .*/gm, '$1 $2'));
      },
    };
  },
  async rpm(url, architecture) {
    const system = await systemWithDnf(undefined);
    const root = temporary(system.root);
    const inside = root.slice(system.root.length);
    const dnf = `dnf -y --releasever=1 --installroot=${inside} --forcearch=${MACHINES[architecture]} --noplugins --setopt=tsflags=noscripts`;
    const trusted = {};
    return {
      root,
      // An RPM has one signature, so dnf must keep each key that has signed a listed package.
      trust(keys) {
        const addresses = Object.keys(Object.assign(trusted, keys)).map((name) => `file://${inside}/${name}`);
        const settings = `baseurl=${url}\ngpgcheck=1\nrepo_gpgcheck=1\nmetadata_expire=0\ngpgkey=${addresses.join(' ')}`;
        write(root, {
          ...keys,
          'etc/yum.repos.d/acme.repo': `[acme]\nname=acme\nskip_if_unavailable=0\n${settings}\n`,
        });
      },
      sync: async (names) =>
        linesOf(
          await system.run(
            `${dnf} --best install ${names.join(' ')} >&2; ${dnf} -Cq repoquery --arch=${MACHINES[architecture]},noarch --qf '%{name} %{version}-%{release}'`,
          ),
        ),
    };
  },
};

export async function newClient(format, url, architecture, suite = 'stable') {
  const client = await MAKERS[format](url, architecture, suite);
  return { ...client, read: (path) => readFileSync(join(client.root, path), 'utf8') };
}
