// Makes GIT_VERSION from the history that the client has uploaded.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GIT_ANSWER_FILE, type GitVersionSpec, versionFromGit } from '../recipes/load/git-version';

const REPOSITORY = '/tmp/repository';

export function findGitVersion({ context }: GitVersionSpec, out: string): void {
  const uploaded = join(context, '.git');
  const has = (name: string): boolean => existsSync(join(uploaded, name));
  // The upload has no configuration, and may lack empty folders. So git gets a new repository with links to its parts.
  mkdirSync(join(REPOSITORY, 'refs'), { recursive: true });
  for (const name of ['HEAD', 'packed-refs', 'refs', 'reftable', 'shallow'].filter(has))
    cpSync(join(uploaded, name), join(REPOSITORY, name), { recursive: true });
  symlinkSync(join(uploaded, 'objects'), join(REPOSITORY, 'objects'));
  const hasLongHashes =
    has('objects') &&
    readdirSync(join(uploaded, 'objects'), { recursive: true }).some((path) => /[\da-f]{62}/.test(String(path)));
  const extensions = [hasLongHashes ? 'objectFormat = sha256' : '', has('reftable') ? 'refStorage = reftable' : ''];
  writeFileSync(
    join(REPOSITORY, 'config'),
    `[core]\nrepositoryFormatVersion = 1\n[extensions]\n${extensions.join('\n')}\n`,
  );
  const answer = versionFromGit((args) => {
    const { status, stdout } = spawnSync('git', [`--git-dir=${REPOSITORY}`, ...args], { encoding: 'utf8' });
    return status === 0 ? stdout : undefined;
  });
  writeFileSync(join(out, GIT_ANSWER_FILE), JSON.stringify(answer));
}
