import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Diagnostics, quoted, refuse } from '../lib/diagnostics/diagnostics';
import type { Git } from '../recipes/load/git-version';
import { withTemporaryFolder } from './temporary-folder';

function git(cwd: string, args: readonly string[], env: NodeJS.ProcessEnv = {}, input = ''): string {
  const { error, status, stdout, stderr } = spawnSync('git', args, {
    cwd,
    input,
    env: { ...process.env, ...env },
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
  });
  if (error) refuse('GitFailed', `this command needs git: ${error.message}`);
  return status === 0
    ? stdout
    : refuse(
        'GitFailed',
        stderr.trim().replace(/^fatal: /, 'git: ') || `git does not know ${quoted(args.at(-1) ?? '')}`,
      );
}

/** Runs `work` on a temporary checkout of a folder as it was in a revision. The repository is left as it is. */
export async function withCheckout<Result>(
  folder: string,
  revision: string,
  work: (root: string) => Promise<Result>,
): Promise<Result> {
  const commit = git(folder, ['rev-parse', '--verify', '--quiet', '--end-of-options', revision]).trim();
  return withTemporaryFolder((temporary) => {
    const [top, env] = [join(temporary, 'tree'), { GIT_INDEX_FILE: join(temporary, 'index') }];
    git(folder, ['read-tree', '--no-sparse-checkout', commit], env);
    git(folder, ['checkout-index', `--prefix=${top}/`, '-z', '--stdin'], env, git(folder, ['ls-files', '-z'], env));
    const root = join(top, git(folder, ['rev-parse', '--show-prefix']).replace(/\n$/, ''));
    mkdirSync(root, { recursive: true });
    return work(root);
  });
}

/** The hash of HEAD. It is undefined if the folder is in no repository, or if git is missing. */
export function headCommit(folder: string): string | undefined {
  return new Diagnostics().attempt(() => git(folder, ['rev-parse', '--verify', '--quiet', 'HEAD']).trim());
}

/** Runs git in a folder, and gives its output unless it fails. */
export const gitIn =
  (folder: string): Git =>
  (args) =>
    new Diagnostics().attempt(() => git(folder, args));
