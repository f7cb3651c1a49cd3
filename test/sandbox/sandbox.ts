import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { sandboxPath, startBuildkit, startRegistry } from './daemons';
import { CACHE, CHECKOUT, run, say, STATE } from './host';
import { Service } from './processes';
import { Repository } from './registry';
import { alpineImages, baseImages, nodeImages, toolchainImages } from './stand-ins';
import { BIN, DOCKER_CONFIG, installTools } from './tools';

export const BUILDKIT = join(STATE, 'buildkit');
const REGISTRY = join(STATE, 'registry');

export interface Sandbox {
  readonly PATH: string;
  readonly BUILDKIT_HOST: string;
  readonly SANDBOX_REGISTRY: string;
  readonly SANDBOX_FRONTEND: string;
  readonly SANDBOX_BASE: string;
  readonly SANDBOX_TOOLCHAIN: string;
}

export function standIn(registry: string, name: 'base' | 'toolchain' | 'alpine' | 'node'): string {
  return `${registry}/${name}:sandbox`;
}

/** The arguments with which buildctl builds our Dockerfile from the stand-ins. */
export function imageBuildArgs(registry: string): string[] {
  return [
    ...['build', '--frontend=dockerfile.v0', '--local', `context=${CHECKOUT}`, '--local', `dockerfile=${CHECKOUT}`],
    ...[
      '--opt',
      `build-arg:NODE_IMAGE=${standIn(registry, 'node')}`,
      '--opt',
      `build-arg:BUSYBOX_IMAGE=${standIn(registry, 'base')}`,
    ],
  ];
}

export function isUp(): boolean {
  return new Service(BUILDKIT).pid !== undefined;
}

export async function up(): Promise<Sandbox> {
  if (process.getuid?.() !== 0) throw new Error('the sandbox runs buildkitd, which needs root');
  if (!existsSync(BIN)) {
    say(
      `this needs BuildKit and buildx (Go modules), runc, a registry, busybox and gcc (Debian's packages), and Node (npm).`,
    );
    say(`whatever is missing is put under ${CACHE}; nothing is installed into the system.`);
  }
  installTools();
  const [registry, host] = await Promise.all([startRegistry(REGISTRY), startBuildkit(BUILDKIT)]);
  if (!existsSync(join(DOCKER_CONFIG, 'buildx/instances/sandbox'))) {
    run(join(BIN, 'docker'), ['buildx', 'create', '--name', 'sandbox', '--driver', 'remote', host], {
      env: { ...process.env, DOCKER_CONFIG },
    });
  }
  const images = { base: baseImages(), toolchain: toolchainImages(), alpine: alpineImages(), node: nodeImages() };
  for (const name of ['base', 'toolchain', 'alpine', 'node'] as const)
    await new Repository(standIn(registry, name)).push(images[name]);

  const frontend = `${registry}/pkgsmith:sandbox`;
  say('building the frontend image');
  run(join(BIN, 'buildctl'), [
    '--addr',
    host,
    ...imageBuildArgs(registry),
    '--output',
    `type=image,name=${frontend},push=true`,
  ]);
  return {
    PATH: sandboxPath(),
    BUILDKIT_HOST: host,
    SANDBOX_REGISTRY: registry,
    SANDBOX_FRONTEND: frontend,
    SANDBOX_BASE: standIn(registry, 'base'),
    SANDBOX_TOOLCHAIN: standIn(registry, 'toolchain'),
  };
}

export async function down(): Promise<void> {
  await Promise.all([BUILDKIT, REGISTRY].map((folder) => new Service(folder).stop()));
}

/** Leaves the sandbox running only if it was. */
export async function withSandbox<Result>(work: (sandbox: Sandbox) => Result | Promise<Result>): Promise<Result> {
  const wasUp = isUp();
  try {
    return await work(await up());
  } finally {
    if (!wasUp) await down();
  }
}

export function exitOnError(error: unknown): never {
  say(error instanceof Error ? error.message : String(error));
  process.exit(1);
}
