// memcached and go-httpbin as services, in two releases, and machines on which an init system runs them.
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { upstreamTarball } from '../sandbox/debian';
import { build, pkgfile, tree } from './build';
import { DEBIAN_KEYS, debianSettings } from './debs';
import { temporary, write } from './files';
import { debianSystem } from './life/clients';
import { newKeyFor, secretFlag } from './life/publishing';
import { execute } from './process';
import { serve } from './server';

export const httpbinArchive = (version) =>
  JSON.parse(
    execFileSync('go', ['mod', 'download', '-json', `github.com/mccutchen/go-httpbin/v2@v${version}`], {
      cwd: temporary(),
    }),
  ).Zip;

/** The recipe of a service, with its unit, its OpenRC script and its settings. */
function serviceFiles(name, { port, command, release, license, steps, ...more }) {
  const install = [
    `install -Dm644 /pkg/unit /rootfs/usr/lib/systemd/system/${name}.service`,
    `install -Dm755 /pkg/openrc /rootfs/etc/init.d/${name}`,
    `install -Dm644 /pkg/settings /rootfs/etc/${name}/settings`,
    `install -Dm644 ${license.file} /rootfs/usr/share/licenses/${name}/LICENSE`,
    `install -d /rootfs/var/lib/${name}`,
  ];
  const [program, ...args] = command.split(' ');
  return {
    [`${name}/settings`]: `# Release ${release}\nPORT=${port}\n`,
    [`${name}/unit`]: `[Unit]\nDescription=${name}\nDocumentation=https://example.org/\n[Service]\nUser=${name}\nEnvironmentFile=/etc/${name}/settings\nExecStart=${command}\n[Install]\nWantedBy=multi-user.target\n`,
    [`${name}/openrc`]: `#!/sbin/openrc-run\n. /etc/${name}/settings\ncommand=${program}\ncommand_args="${args.join(' ')}"\ncommand_user=${name}\ncommand_background=yes\nretry=10\npidfile=/run/${name}.pid\n`,
    [`${name}/pkg.yaml`]: {
      name,
      release,
      variant: 'deb',
      license: license.id,
      copyright: `2023 The ${name} authors`,
      url: 'https://example.org/',
      description: 'Server that answers on loopback\n\nIt runs under an account of its own.\nIt starts at boot.\n',
      changelog: [
        { version: more.version, date: '2023-06-01', lines: ['Runs as a service.'] },
        { version: '1.0', date: '2023-01-01', lines: ['Is packaged.'] },
      ],
      steps: [...steps, { install }],
      finalize: [{ from: '/rootfs' }],
      users: [{ name, home: `/var/lib/${name}` }],
      owners: { [`var/lib/${name}`]: `${name}:${name}` },
      services: [{ unit: `${name}.service`, openrc: name }],
      deb: { section: 'net' },
      ...more,
    },
  };
}

/** Builds both services in two releases, into `site`/FORMAT/RELEASE. An APK's programs are linked statically. */
export async function buildServices(format, site) {
  const { publicKey, privateKey } = await newKeyFor('rpm');
  const flags = format === 'rpm' ? [secretFlag('gpg-signing-key', privateKey)] : [];
  write(join(site, format), { 'key.asc': publicKey });
  for (const release of [1, 2]) {
    const version = `2.${4 + release}.0`;
    const server = await serve({
      'memcached.tar.gz': readFileSync(upstreamTarball('memcached')),
      'httpbin.zip': readFileSync(httpbinArchive(version)),
    });
    const source = (name, strip) => ({
      sources: [server.source(name, { destination: undefined, extract: true, strip })],
    });
    const root = tree({
      Pkgfile: pkgfile({
        sourceDateEpoch: 1700000000,
        maintainer: 'Acme Packagers <packages@acme.org>',
        deb: debianSettings(),
        distributions: { own: { [format]: format === 'rpm' ? { publicKey: 'key.asc' } : {} } },
      }),
      ...DEBIAN_KEYS,
      'key.asc': publicKey,
      ...serviceFiles('memcached', {
        version: '1.6.18',
        release,
        port: 11211,
        command: '/usr/bin/memcached -l 127.0.0.1 -p $PORT',
        license: { id: 'BSD-3-Clause', file: 'COPYING' },
        install: ['libevent-dev'],
        checks: { allow: ['portability'] },
        subpackages: [{ split: ['debug'], description: 'Debug data of the server' }],
        steps: [
          source('memcached.tar.gz', 1),
          {
            env: { CFLAGS: '-O2 -g', LDFLAGS: format === 'apk' ? '-static' : '' },
            uses: 'autoconf/configure',
            with: { opts: '--disable-docs' },
          },
          { uses: 'autoconf/make', with: { opts: 'memcached' } },
          {
            install: [
              'install -D memcached /rootfs/usr/bin/memcached',
              'install -Dm644 doc/memcached.1 /rootfs/usr/share/man/man1/memcached.1',
            ],
          },
        ],
        verify: format === 'deb' ? { install: true, steps: [{ test: ['memcached -V', 'id memcached'] }] } : undefined,
      }),
      ...serviceFiles('go-httpbin', {
        version,
        release,
        port: 8080,
        command: '/usr/bin/go-httpbin -host 127.0.0.1 -port $PORT',
        license: { id: 'MIT', file: 'LICENSE*' },
        steps: [
          source('httpbin.zip', 4),
          { env: { CGO_ENABLED: 0 }, uses: 'go/build', with: { packages: './cmd/go-httpbin' } },
        ],
      }),
    });
    cpSync((await build(root, `all/${format}`, { flags })).out, join(site, format, String(release)), {
      recursive: true,
    });
  }
}

/**
 * Runs a script in a new Debian machine with `site` as /site, in systemd-nspawn and on a network of its own. With
 * `boots`, systemd runs the machine. Returns the script's output.
 */
export async function inMachine(host, packages, site, script, boots) {
  const { root } = await debianSystem(packages);
  const unit = `[Service]\nType=idle\nExecStart=/bin/sh /run-story\nExecStopPost=systemctl --no-block poweroff\n`;
  write(root, {
    story: script,
    'run-story':
      'PATH=/usr/local/bin:/usr/sbin:/usr/bin timeout 300 bash -ex /story > /said 2> /log; echo $? > /status',
    'etc/systemd/system/story.service': unit,
    'etc/systemd/system/multi-user.target.d/story.conf': '[Unit]\nWants=story.service\n',
  });
  rmSync(join(root, 'etc/machine-id'), { force: true });
  write(root, { 'etc/machine-id': `${'1'.repeat(32)}\n` });
  cpSync(site, join(root, 'site'), { recursive: true });
  const start = `chmod 755 ${root}; mkdir -p $0/machine $0/sys $0/run; mount --bind ${root} $0/machine
    mount --rbind /sys $0/sys; mount --rbind /dev $0/dev; mount -t proc proc $0/proc; mount -t tmpfs tmpfs $0/run
    mount --rbind $0 $0; cd $0; mkdir -p old; pivot_root . old
    exec timeout 400 systemd-nspawn --quiet --register=no --keep-unit --private-network --link-journal=no --console=pipe -D /machine ${boots ? '--boot' : '--as-pid2 /bin/sh /run-story'}`;
  const { stdout, stderr } = await execute('unshare', ['-m', 'sh', '-ec', start, host.root]);
  const read = (name) => {
    try {
      return readFileSync(join(root, name), 'utf8');
    } catch {
      return `${stdout}${stderr}`;
    }
  };
  if (read('status') !== '0\n') throw new Error(read('log').slice(-4000));
  return read('said');
}
