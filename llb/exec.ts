import type { ExtraHost, Mount as WireMount, Proxies, Resources, SecretVariable, Ulimit } from '../generated/messages';
import { createVertex, Inputs, type OpMeta, type Output, type Platform, type State } from './state';

export type { ExtraHost, Proxies, Resources, SecretVariable, Ulimit };

const NETWORKS = { default: 0, host: 1, none: 2 } as const;
const SHARING = { shared: 0, private: 1, locked: 2 } as const;
const TYPES = { secret: 1, ssh: 2, cache: 3, tmpfs: 4 } as const;
const NONE = -1;
const [CONTENT_KEY_ON, CONTENT_KEY_OFF] = [1, 2] as const;

export type Network = keyof typeof NETWORKS;

export type Mount = { readonly target: string } & (
  | { readonly type: 'read'; readonly state: State; readonly path?: string; readonly byContent?: boolean }
  | { readonly type: 'write'; readonly state: State; readonly byContent?: boolean }
  // A writable mount whose changes are thrown away.
  | { readonly type: 'discard'; readonly state: State; readonly path?: string; readonly byContent?: boolean }
  | {
      readonly type: 'cache';
      readonly id: string;
      readonly sharing: keyof typeof SHARING;
      /** The folder that a new cache starts as. */ readonly seed?: { readonly state: State; readonly path: string };
    }
  | {
      readonly type: 'secret' | 'ssh';
      readonly id: string;
      readonly optional: boolean;
      readonly owner?: readonly [uid: number, gid: number];
    }
  | { readonly type: 'tmpfs'; readonly size?: number }
);

export interface Command {
  readonly args: readonly string[];
  readonly platform: Platform;
  readonly network: Network;
  readonly env?: ReadonlyMap<string, string>;
  readonly cwd?: string;
  /** The user to run as, in the form UID:GID. The default is root. */
  readonly user?: string;
  /** Whether the command runs with all privileges. The client must then allow security.insecure. */
  readonly isPrivileged?: boolean;
  /** Makes the root's content a cache key, as it is for other mounts. BuildKit then has to hash the whole root. */
  readonly keysRootByContent?: boolean;
  readonly mounts?: readonly Mount[];
  readonly secretVariables?: readonly SecretVariable[];
  readonly proxies?: Proxies;
  readonly extraHosts?: readonly ExtraHost[];
  readonly ulimits?: readonly Ulimit[];
  readonly hostname?: string;
  readonly cgroupParent?: string;
  readonly resources?: Resources;
}

export interface Execution {
  readonly root: Output;
  /** Gives the content of the `write` mount at this target after the command. */
  readonly written: (target: string) => Output;
}

export function exec(root: State, command: Command, meta: OpMeta = {}): Execution {
  const inputs = new Inputs();
  const mounts: Mount[] = [
    { type: 'write', target: '/', state: root, byContent: command.keysRootByContent },
    ...(command.mounts ?? []),
  ];
  const outputs = mounts.filter((mount) => mount.type === 'write');
  const process = {
    args: [...command.args],
    env: [...(command.env ?? [])].sort(([a], [b]) => (a < b ? -1 : 1)).map(([name, value]) => `${name}=${value}`),
    cwd: command.cwd ?? '/',
    user: command.user,
    proxies: command.proxies,
    extraHosts: [...(command.extraHosts ?? [])],
    ulimits: [...(command.ulimits ?? [])],
    hostname: command.hostname,
    cgroupParent: command.cgroupParent,
    removeMountPointParents: true,
  };
  const op = {
    process,
    mounts: mounts.map((mount) => ({ target: mount.target, ...encodeMount(mount, inputs, outputs) })),
    network: NETWORKS[command.network],
    security: command.isPrivileged ? 1 : 0,
    secretVariables: [...(command.secretVariables ?? [])],
  };
  const vertex = createVertex({ exec: op, platform: command.platform }, inputs.outputs, capabilities(command), {
    ...meta,
    resources: command.resources,
  });
  const written = (target: string): Output => {
    const index = outputs.findIndex((mount) => mount.target === target);
    const mount = outputs[index];
    if (!mount) throw new Error(`nothing writable is mounted at ${target}`);
    return { vertex, index, depth: (mount.state?.depth ?? 0) + 1 };
  };
  return { root: written('/'), written };
}

function encodeMount(mount: Mount, inputs: Inputs, outputs: readonly Mount[]): WireMount {
  if (mount.type === 'write') {
    const byDefault = mount.target !== '/';
    const contentKey = (mount.byContent ?? byDefault) === byDefault ? 0 : byDefault ? CONTENT_KEY_OFF : CONTENT_KEY_ON;
    return { input: inputs.indexOf(mount.state), output: outputs.indexOf(mount), contentKey };
  }
  if (mount.type === 'read' || mount.type === 'discard') {
    return {
      input: inputs.indexOf(mount.state),
      output: NONE,
      readonly: mount.type === 'read',
      selector: mount.path,
      contentKey: mount.byContent === false ? CONTENT_KEY_OFF : 0,
    };
  }
  const common = { input: NONE, output: NONE, type: TYPES[mount.type] };
  switch (mount.type) {
    case 'cache':
      return {
        ...common,
        input: inputs.indexOf(mount.seed?.state ?? null),
        selector: mount.seed?.path,
        cache: { id: mount.id, sharing: SHARING[mount.sharing] },
      };
    case 'tmpfs':
      return { ...common, tmpfs: { size: mount.size } };
    case 'secret':
      return {
        ...common,
        secret: { id: mount.id, uid: mount.owner?.[0], gid: mount.owner?.[1], mode: 0o400, optional: mount.optional },
      };
    case 'ssh':
      return { ...common, ssh: { id: mount.id, mode: 0o600, optional: mount.optional } };
  }
}

/**
 * Lists the BuildKit capabilities that a command needs. An old daemon rejects an op that names a capability that it
 * lacks. Without the list, it would silently ignore the unknown field.
 */
function capabilities(command: Command): string[] {
  const needed = ['exec.meta.base'];
  for (const { type } of command.mounts ?? []) needed.push(`exec.mount.${type in TYPES ? type : 'bind'}`);
  if (command.mounts?.some((mount) => mount.type === 'tmpfs' && mount.size)) needed.push('exec.mount.tmpfs.size');
  if (command.secretVariables?.length) needed.push('exec.secretenv');
  if (command.isPrivileged) needed.push('exec.meta.security');
  if (command.ulimits?.length) needed.push('exec.meta.ulimit');
  if (command.resources) needed.push('exec.meta.linux.resources');
  return needed;
}
