import { commitAll, git } from './cli';
import { temporary, write } from './files';
import { serveGit } from './git-server';

/** A repository on loopback with one commit for each tag. Every second tag is annotated. */
export async function serveTags(tags) {
  const repository = temporary();
  const commits = {};
  for (const [index, tag] of tags.entries()) {
    commits[tag] = await commitAll(write(repository, { file: tag }));
    await git(repository, 'tag', ...(index % 2 ? ['-m', tag] : []), tag);
  }
  return { ...(await serveGit(repository)), repository, commits };
}

/** The environment in which git asks these addresses in place of the public ones that are their keys. */
export function redirectingGit(addresses) {
  const rules = Object.entries(addresses).flatMap(([from, to], index) => [
    [`GIT_CONFIG_KEY_${index}`, `url.${to}.insteadOf`],
    [`GIT_CONFIG_VALUE_${index}`, from],
  ]);
  return { ...process.env, ...Object.fromEntries(rules), GIT_CONFIG_COUNT: String(rules.length / 2) };
}
