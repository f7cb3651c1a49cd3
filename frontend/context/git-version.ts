import { runProgram } from '../../compiler/helper';
import type { OwnImage } from '../../compiler/options';
import type { Gateway } from '../../daemon/gateway';
import type { State } from '../../llb/state';
import { GIT_ANSWER_FILE, type GitAnswer, type GitVersionSpec } from '../../recipes/load/git-version';

/** The parts of `.git` that hold the history. Its configuration may hold a login, so it is not uploaded. */
export const GIT_HISTORY = ['HEAD', 'objects', 'packed-refs', 'refs', 'reftable', 'shallow'].map(
  (name) => `.git/${name}`,
);

/** Runs a step that makes GIT_VERSION from a context with its `.git`. */
export async function askGitInStep(gateway: Gateway, context: State, own: OwnImage): Promise<GitAnswer> {
  const meta = { name: '[internal] find GIT_VERSION' };
  const { out } = runProgram<GitVersionSpec>(own, {
    command: ['git-version', 'find'],
    describe: (mount) => ({ context: mount.read(context) }),
    meta,
    specMeta: { ...meta, group: meta.name },
  });
  return JSON.parse((await gateway.readFile(await gateway.solve(out), GIT_ANSWER_FILE)).toString()) as GitAnswer;
}
