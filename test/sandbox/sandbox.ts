import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { sandboxPath, startBuildkit, startRegistry } from './daemons';
import { CACHE, CHECKOUT, LOG, run, runInBackground, STATE } from './host';
import { say, withProgress } from './log';
import { unmountMemoryDisk } from './memory-disk';
import { Service } from './processes';
import { type Image, Repository } from './registry';
import { alpineImages, baseImages, nodeImages, toolchainImages } from './stand-ins';
import { BIN, DOCKER_CONFIG, installTools, missingGoTools } from './tools';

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

type StandIn = 'base' | 'toolchain' | 'alpine' | 'node';

export function standIn(registry: string, name: StandIn): string {
  return `${registry}/${name}:sandbox`;
}

/** The arguments with which buildctl builds our Dockerfile from the stand-ins. */
export function imageBuildArgs(registry: string, checkout = CHECKOUT): string[] {
  return [
    ...['build', '--frontend=dockerfile.v0', '--local', `context=${checkout}`, '--local', `dockerfile=${checkout}`],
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

/** Go builds BuildKit while the rest is downloaded. */
async function fetchParts(): Promise<Map<StandIn, Image[]>> {
  const goTools = missingGoTools();
  if (goTools) say('building BuildKit and buildx with Go, which takes a few minutes the first time');
  const building = goTools?.build();
  // It is awaited below, after work that does not yield.
  building?.catch(() => undefined);
  const isFirst = !existsSync(BIN);
  const stage = <Result>(message: string, work: () => Result): Result => {
    if (isFirst) say(message);
    return work();
  };
  stage("unpacking Debian's runc, registry and docker", installTools);
  const images = new Map<StandIn, Image[]>([
    ['base', stage('making the base image', baseImages)],
    ['alpine', alpineImages()],
    ['toolchain', stage('making the image with gcc', toolchainImages)],
    ['node', stage('making the image with Node', nodeImages)],
  ]);
  if (goTools && building) await withProgress(building, () => goTools.progress());
  return images;
}

/** `store` is the folder of the daemon's cache, if it is not to be the checkout's lasting one. */
export async function up(store?: string): Promise<Sandbox> {
  if (process.getuid?.() !== 0) throw new Error('the sandbox runs buildkitd, which needs root');
  LOG.clear();
  if (!existsSync(BIN))
    say(`what is missing goes under ${CACHE}, and the log to ${LOG.path}; nothing is installed into the system`);
  const images = await fetchParts();
  say('starting BuildKit and a registry');
  const [registry, host] = await Promise.all([startRegistry(REGISTRY), startBuildkit(BUILDKIT, [], store)]);
  if (!existsSync(join(DOCKER_CONFIG, 'buildx/instances/sandbox'))) {
    run(join(BIN, 'docker'), ['buildx', 'create', '--name', 'sandbox', '--driver', 'remote', host], {
      env: { ...process.env, DOCKER_CONFIG },
    });
  }
  for (const [name, list] of images) await new Repository(standIn(registry, name)).push(list);

  const frontend = `${registry}/pkgsmith:sandbox`;
  say('building the frontend image');
  const args = ['--addr', host, ...imageBuildArgs(registry), '--output', `type=image,name=${frontend},push=true`];
  await withProgress(runInBackground(join(BIN, 'buildctl'), args), () => 'still building');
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
  unmountMemoryDisk();
}

/** Leaves the sandbox running only if it was. */
export async function withSandbox<Result>(
  work: (sandbox: Sandbox) => Result | Promise<Result>,
  store?: string,
): Promise<Result> {
  const wasUp = isUp();
  try {
    return await work(await up(store));
  } finally {
    if (!wasUp) await down();
  }
}

export function exitOnError(error: unknown): never {
  say(error instanceof Error ? error.message : String(error));
  process.exit(1);
}
