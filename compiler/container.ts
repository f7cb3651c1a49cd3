import { posix } from 'node:path';
import type { Command, Mount } from '../llb/exec';
import type { CachePreset } from '../recipes/format/mounts';
import { prefetchedFolder } from '../recipes/format/prefetch';
import type { Platform } from '../recipes/format/platform';
import type { Step } from '../recipes/expand/steps';
import type { PackageContext } from './package-context';
import { file } from '../llb/file';
import { SCRATCH } from '../llb/state';
import type { CompileOptions } from './options';
import type { Package } from '../recipes/expand/package';
import { TOOLS, toolsServing } from './prefetch/tools';

const CACHES = '/var/cache/pkgsmith';
const agentSocket = (index: number): string => `/run/buildkit/ssh_agent.${index}`;

/** Where each tool's cache is mounted, and the variables that point the tool there. */
const PRESETS: Record<CachePreset, { path: string; env: Record<string, string>; locked?: boolean }> = {
  go: { path: `${CACHES}/go`, env: { GOCACHE: `${CACHES}/go/build`, GOMODCACHE: `${CACHES}/go/modules` } },
  cargo: { path: `${CACHES}/cargo`, env: { CARGO_HOME: `${CACHES}/cargo` } },
  npm: { path: `${CACHES}/npm`, env: { npm_config_cache: `${CACHES}/npm` } },
  pip: { path: `${CACHES}/pip`, env: { PIP_CACHE_DIR: `${CACHES}/pip` } },
  ccache: { path: `${CACHES}/ccache`, env: { CCACHE_DIR: `${CACHES}/ccache` } },
  // apk's cache is locked and kept for each platform, because apk takes no lock and its file names lack the
  // architecture.
  apk: { path: '/etc/apk/cache', env: {}, locked: true },
};

function sharedCacheMount(
  { path, context }: NonNullable<Step['sharedCache']>,
  user: Step['user'],
  cacheId: (id: string) => string,
  platform: Platform,
  options: CompileOptions,
): Mount {
  const given = options.namedContext(context, platform);
  const meta = { name: `[internal] prepare ${path}`, group: `[internal] prepare ${path}` };
  if (given !== undefined) {
    const state = user ? file(SCRATCH, [{ copy: given, from: '/', to: '/cache', owner: user }], meta) : given;
    return { type: 'discard', target: path, state, path: user && '/cache' };
  }
  // A new cache mount is owned by root, so a step that runs as another user gets a separate cache that this user owns.
  const seed = user && { state: file(SCRATCH, [{ mkdir: '/cache', owner: user }], meta), path: '/cache' };
  return { type: 'cache', target: path, id: cacheId(user ? `${path}/${user[0]}` : path), sharing: 'shared', seed };
}

/** The variables of a step's instructions. They hold no secret, and no proxy. */
export function variablesOfStep(step: Step, pkg: Package): Map<string, string> {
  const pointers = [
    ...step.caches.flatMap((name) => Object.entries(PRESETS[name].env)),
    ...step.ssh.slice(0, 1).map(() => ['SSH_AUTH_SOCK', agentSocket(0)] as const),
  ];
  // A `prefetch` step's variables point at its registry, and later steps inherit them. So the variables that make a
  // tool work offline override them, and yield only to a later step's own `env`.
  const offline = toolsServing(step)
    .flatMap((tool) => Object.entries(TOOLS[tool].variables))
    .filter(([name]) => step.prefetch.length > 0 || !step.env.has(name));
  const variables = new Map([
    ...pkg.environment,
    ...pointers,
    ...step.environment,
    ...offline,
    ...pkg.fixedEnvironment,
  ]);
  for (const tool of toolsServing(step).filter((one) => TOOLS[one].bringsCommand))
    variables.set('PATH', `${prefetchedFolder(tool)}/bin:${variables.get('PATH')}`);
  return variables;
}

/** The container that a step's instructions run in: variables, folder, network and mounts. */
export function containerFor(step: Step, platform: Platform, { pkg, options }: PackageContext): Omit<Command, 'args'> {
  const cacheId = (id: string): string =>
    posix.normalize(`${options.cacheNamespace ?? ''}/${id}`).replace(/(?<=.)\/$/, '');
  const inStep = (path: string): string => posix.resolve(step.directory, path);
  const agents = step.ssh.map(({ id, optional }, index) => ({
    type: 'ssh' as const,
    target: agentSocket(index),
    id: id.value,
    optional,
  }));
  const mounts: Mount[] = [
    ...step.caches.map((name): Mount => {
      const { path, locked } = PRESETS[name];
      return {
        type: 'cache',
        target: path,
        id: cacheId(locked ? `${path}/${platform.id}` : path),
        sharing: locked ? 'locked' : 'shared',
      };
    }),
    ...step.cachePaths.map(({ path, id, sharing }): Mount => ({
      type: 'cache',
      target: inStep(path.value),
      id: cacheId((id ?? path).value),
      sharing,
    })),
    ...step.secrets
      .filter(({ env, file }) => file ?? !env)
      .map(({ id, file, optional }): Mount => ({
        type: 'secret',
        target: inStep(file?.value ?? `/run/secrets/${id.value}`),
        id: id.value,
        optional,
        owner: step.user,
      })),
    ...agents,
    ...(step.sharedCache ? [sharedCacheMount(step.sharedCache, step.user, cacheId, platform, options)] : []),
  ];
  if (options.shmSize) mounts.push({ type: 'tmpfs', target: '/dev/shm', size: options.shmSize });
  const asked = step.network ?? 'none';
  return {
    ...options.container,
    platform,
    cwd: step.directory,
    env: variablesOfStep(step, pkg),
    user: step.user?.join(':'),
    isPrivileged: step.wantsPrivilege && options.allowsPrivilege,
    network: asked === 'default' || options.network === 'none' ? (options.network ?? asked) : asked,
    // If a step and its group both mount something at the same path, the step's mount wins.
    mounts: [...new Map(mounts.map((mount) => [mount.target, mount])).values()],
    secretVariables: step.secrets.flatMap(({ id, env, optional }) =>
      env ? [{ id: id.value, name: env.value, optional }] : [],
    ),
  };
}

/** Puts the step's opening and closing shell lines around a script. */
export function framed(script: string, { frame: [before, after] = ['set -eou pipefail\n', ''] }: Step): string {
  return before + script + after;
}

export function shellCommand(script: string, step: Step, { recipe }: Package): string[] {
  return [step.shell ?? recipe.shell?.value ?? '/bin/sh', '-c', framed(script, step)];
}
