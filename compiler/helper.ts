import { exec, type Execution, type Mount } from '../llb/exec';
import { file } from '../llb/file';
import { type OpMeta, type Output, SCRATCH, type State } from '../llb/state';
import type { OwnImage } from './options';

function runInOwnImage(own: OwnImage, args: readonly string[], mounts: readonly Mount[], meta: OpMeta): Execution {
  const env = new Map([['PATH', '/usr/bin:/bin']]);
  return exec(own.ownImage(), { args, env, mounts, platform: own.workerPlatform, network: 'none' }, meta);
}

/** Runs one of the programs in programs/. */
export function runHelper(own: OwnImage, args: readonly string[], mounts: readonly Mount[], meta: OpMeta): Execution {
  return runInOwnImage(own, ['/pkgsmith', '--helper', ...args], mounts, meta);
}

export function runBusybox(own: OwnImage, args: readonly string[], mounts: readonly Mount[], meta: OpMeta): Execution {
  return runInOwnImage(own, ['/bin/busybox', ...args], mounts, meta);
}

const OUT = '/out';

/** Mounts the inputs of a step. Each method returns the path at which the step finds the input. */
export interface Mounter {
  /**
   * Mounts a state read-only. Turn `byContent` off for an image or a download, whose digest is as good a cache key as a
   * hash of its content.
   */
  read(state: State, byContent?: boolean): string;
  /** Mounts one file or folder of a state read-only. With `byContent`, only that path's content is in the cache key. */
  part(state: State, path: string, byContent?: boolean): string;
  write(state: State): string;
  /** Mounts a state that the step may change for itself. The changes are dropped, and the content is not hashed. */
  borrow(state: State): string;
  secret(id: string): string;
  cache(id: string): string;
}

/** Wraps a mounter so that repeated requests for the same read-only input share one mount. */
export function mountingOnce(mount: Mounter): Mounter {
  const paths = new Map<string, string>();
  const once = (state: State, how: unknown, add: () => string): string => {
    const key = JSON.stringify([state?.vertex.digest, state?.index, how]);
    return paths.get(key) ?? (paths.set(key, add()).get(key) as string);
  };
  return {
    ...mount,
    read: (state, byContent = true) => once(state, byContent, () => mount.read(state, byContent)),
    part: (state, path, byContent) => once(state, path, () => mount.part(state, path, byContent)),
  };
}

export interface Program<Spec> {
  /** The helper's name, and that of its step. */
  readonly command: readonly [helper: string, step: string];
  /** Mounts the step's inputs, and returns the spec that tells the program where they are. */
  readonly describe: (mount: Mounter) => Spec;
  readonly meta: OpMeta;
  /** The name and the place of the op that writes the spec. */
  readonly specMeta: OpMeta;
  /** The initial content of the output folder. By default the folder is empty. */
  readonly base?: State;
}

/**
 * Names the folder of a spec after the spec's digest, so that steps with different specs have different commands.
 * To look a step up in its cache, BuildKit loads the key of every step that has the same command and shares any input
 * with it. All helpers share their image, so with equal commands the daemon's memory grows with the square of the
 * number of packages. The digest causes no extra rerun, because the spec's content is already in the step's cache key.
 */
function folderOfSpec(specFile: Output): string {
  return `/spec-${specFile.vertex.digest.slice(-8)}`;
}

/** Runs a helper that reads a JSON spec, and writes to an output folder. */
export function runProgram<Spec>(
  own: OwnImage,
  program: Program<Spec>,
): Execution & { readonly out: Output; readonly spec: Spec } {
  const mounts: Mount[] = [];
  const add = (mount: Mount): string => (mounts.push(mount), mount.target);
  const next = (): string => `/in/${mounts.length}`;
  const spec = program.describe({
    read: (state, byContent = true) => add({ type: 'read', state, byContent, target: next() }),
    part: (state, path, byContent) => add({ type: 'read', state, path, byContent, target: next() }),
    write: (state) => add({ type: 'write', state, target: next() }),
    borrow: (state) => add({ type: 'discard', state, byContent: false, target: next() }),
    secret: (id) => add({ type: 'secret', id, target: `/secrets/${id}`, optional: true }),
    cache: (id) => add({ type: 'cache', id, sharing: 'shared', target: next() }),
  });
  const specFile = file(SCRATCH, [{ write: '/spec.json', data: Buffer.from(JSON.stringify(spec)) }], program.specMeta);
  const specFolder = folderOfSpec(specFile as Output);
  const { base = SCRATCH } = program;
  mounts.push(
    { type: 'read', target: specFolder, state: specFile },
    { type: 'write', target: OUT, state: base, byContent: base === SCRATCH },
  );
  const execution = runHelper(own, [...program.command, `${specFolder}/spec.json`, OUT], mounts, program.meta);
  return { ...execution, out: execution.written(OUT), spec };
}
