import { exec, type Execution, type Mount } from '../llb/exec';
import type { OpMeta } from '../llb/state';
import type { OwnImage } from './options';

function runInOwnImage(own: OwnImage, args: readonly string[], mounts: readonly Mount[], meta: OpMeta): Execution {
  const env = new Map([['PATH', '/usr/bin:/bin']]);
  return exec(own.ownImage(), { args, env, mounts, platform: own.workerPlatform, network: 'none' }, meta);
}

/** Runs one of the programs in helpers/. */
export function runHelper(own: OwnImage, args: readonly string[], mounts: readonly Mount[], meta: OpMeta): Execution {
  return runInOwnImage(own, ['/pkgsmith', '--helper', ...args], mounts, meta);
}

export function runBusybox(own: OwnImage, args: readonly string[], mounts: readonly Mount[], meta: OpMeta): Execution {
  return runInOwnImage(own, ['/bin/busybox', ...args], mounts, meta);
}
