import { exec, type Execution, type Mount } from '../llb/exec';
import type { Notes } from '../llb/state';
import type { CompileOptions } from './options';

/** Runs one of the programs in helpers/, in our own image. */
export function runHelper(
  options: CompileOptions,
  args: readonly string[],
  mounts: readonly Mount[],
  notes: Notes,
): Execution {
  const command = { args: ['/pkgsmith', '--helper', ...args], env: new Map([['PATH', '/usr/bin:/bin']]), mounts };
  return exec(options.ownImage(), { ...command, platform: options.workerPlatform, network: 'none' }, notes);
}
