import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { delimiter, dirname, join } from 'node:path';
import { withEmulators } from './emulation';
import { fingerprint, run } from './host';
import { Service } from './processes';
import { BIN, debianProgram } from './tools';

export function sandboxPath(...before: string[]): string {
  const inherited = (process.env.PATH ?? '').split(delimiter);
  const addedByNpm = /node_modules\/\.bin$|node-gyp-bin$/;
  return [...before, BIN, ...inherited.filter((folder) => folder !== BIN && !addedByNpm.test(folder))].join(delimiter);
}

/** A socket's path has about a hundred bytes at most, which a deep cache folder would use up. */
function socketFolder(folder: string): string {
  const path = `/run/pkgsmith/${fingerprint(folder)}`;
  mkdirSync(path, { recursive: true, mode: 0o700 });
  return path;
}

/**
 * Returns the daemon's address. `morePath` is where it looks for BuildKit's own emulators, and `emulated` lists the
 * processors whose programs the kernel runs for it under QEMU.
 */
export async function startBuildkit(
  folder: string,
  morePath: readonly string[] = [],
  store = join(folder, 'store'),
  emulated: readonly string[] = [],
): Promise<string> {
  const address = `unix://${socketFolder(folder)}/buildkitd.sock`;
  mkdirSync(folder, { recursive: true });
  const config = join(folder, 'buildkitd.toml');
  writeFileSync(config, `[otel]\nsocketPath = "${socketFolder(folder)}/otel.sock"\n`);
  const command = [
    ...(emulated.length > 0
      ? [...withEmulators(emulated), join(BIN, 'buildkitd'), '--rootless']
      : [join(BIN, 'buildkitd')]),
    ...['--config', config, '--root', store, '--addr', address],
    ...['--containerd-worker=false', '--oci-worker-net=host', '--allow-insecure-entitlement=network.host'],
    '--allow-insecure-entitlement=security.insecure',
  ];
  const isReady = (): string => run(join(BIN, 'buildctl'), ['--addr', address, '--timeout', '1', 'debug', 'workers']);
  await new Service(folder).start(command, { ...process.env, PATH: sandboxPath(...morePath) }, isReady);
  return address;
}

/** Port 0 asks for any. Undefined if the port is taken. */
export function freePort(wanted: number): Promise<number | undefined> {
  return new Promise((resolve) => {
    const server = createServer().on('error', () => resolve(undefined));
    server.listen(wanted, '127.0.0.1', () => {
      const { port } = server.address() as AddressInfo;
      server.close(() => resolve(port));
    });
  });
}

/** Returns its host and port. The port is kept if it can be, as it is part of every image's name. */
export async function startRegistry(folder: string): Promise<string> {
  const service = new Service(folder);
  const config = join(folder, 'config.json');
  const last = existsSync(config) ? Number(/127\.0\.0\.1:(\d+)/.exec(readFileSync(config, 'utf8'))?.[1]) : 0;
  const address = `127.0.0.1:${service.pid ? last : ((await freePort(last)) ?? (await freePort(0)))}`;
  mkdirSync(folder, { recursive: true });
  const storage = { filesystem: { rootdirectory: join(folder, 'store') } };
  writeFileSync(
    config,
    JSON.stringify({
      version: '0.1',
      log: { level: 'error', accesslog: { disabled: true } },
      storage,
      http: { addr: address },
    }),
  );
  await service.start(
    [join(BIN, 'docker-registry'), 'serve', config],
    process.env,
    async () => (await fetch(`http://${address}/v2/`)).ok,
  );
  return address;
}

/** Debian's dockerd, with no network of its own. Returns the environment in which `docker` uses it. */
export async function startDocker(folder: string): Promise<NodeJS.ProcessEnv> {
  const sockets = socketFolder(folder);
  const host = `unix://${sockets}/docker.sock`;
  const [dockerd, docker] = [debianProgram('docker.io', 'dockerd', false), debianProgram('docker.io', 'docker', false)];
  mkdirSync(folder, { recursive: true });
  const config = join(folder, 'daemon.json');
  writeFileSync(config, JSON.stringify({ 'deprecated-key-path': join(folder, 'key.json') }));
  const command = [
    dockerd,
    ...[
      '--config-file',
      config,
      '--data-root',
      join(folder, 'store'),
      '--exec-root',
      sockets,
      '--pidfile',
      join(folder, 'pid'),
    ],
    ...['--host', host, '--iptables=false', '--ip-forward=false', '--ip-masq=false', '--bridge=none'],
  ];
  const env = {
    ...process.env,
    DOCKER_HOST: host,
    DOCKER_CONFIG: join(folder, 'client'),
    DOCKER_BUILDKIT: '1',
    BUILDKIT_HOST: '',
    PATH: sandboxPath(dirname(docker)),
  };
  await new Service(folder).start(command, { ...process.env, PATH: sandboxPath() }, () =>
    run(docker, ['version'], { env }),
  );
  return env;
}
