// Tells whether an instruction has failed because it had no network.
import type { InstructionRun, ReadFile } from '../compiler/follow-ups';
import { exec } from '../llb/exec';
import { SCRATCH } from '../llb/state';
import { PREFETCH_TOOLS } from '../recipes/format/prefetch';

const LOG_FOLDER = '/run/pkgsmith-log';
/** The tools resolve their dependencies before they compile, so a failed download shows within this time. */
const SECONDS = 5;
const REPEAT = `"$@" > ${LOG_FOLDER}/log 2>&1 & child=$!; { sleep ${SECONDS}; kill $child; } & wait $child; exit 0`;

/** The messages of Go, Cargo, npm, pnpm, Yarn and pip for a server out of reach, or for a file that is not prefetched. */
const FAILED_DOWNLOAD =
  /dial (tcp|udp)|Could(n't| not) resolve|failure in name resolution|EAI_AGAIN|ENOTFOUND|ENOTCACHED|No matching distribution|no matching package named|offline mode|YN0080|Not in the prefetched|(pnpm|yarn): (command )?not found|file:\/\/\/run\/pkgsmith\/go\/.*no such file/;

/**
 * Returns a hint if the log of a language's tool shows a failed download. A frontend cannot read a step's log, so the
 * instruction is started once more for a few seconds, with its output in a file.
 */
export async function networkHint({ pkg, step, before, command }: InstructionRun, read: ReadFile): Promise<string[]> {
  const { network = 'none', prefetchedTools, caches, labels } = step;
  const advice =
    prefetchedTools.length > 0
      ? 'only the dependencies in the prefetched lock files are there: add the missing one, or another "prefetch"'
      : caches.some((name) => name in PREFETCH_TOOLS) || labels.some((label) => /^(p?npm|yarn|python)\//.test(label))
        ? 'put a step with "prefetch" before it'
        : undefined;
  if (network !== 'none' || !advice) return [];
  const repeated = {
    ...command,
    args: [command.args[0] ?? '/bin/sh', '-c', REPEAT, 'repeat', ...command.args],
    // npm would wait for a minute before it says anything.
    env: new Map(command.env).set('npm_config_fetch_retries', '0'),
    mounts: [...(command.mounts ?? []), { type: 'write', target: LOG_FOLDER, state: SCRATCH } as const],
  };
  const output = exec(before, repeated, { name: `[${pkg.name}] look for the cause of the failure` }).written(
    LOG_FOLDER,
  );
  const log = await read(output, 'log').then(String, () => '');
  return FAILED_DOWNLOAD.test(log) ? [`a download has failed, because this step has no network; ${advice}`] : [];
}
