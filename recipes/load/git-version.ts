// The variable GIT_VERSION, which is made from the nearest tag of the build context.
import { compareDebVersions } from '../../lib/deb/version';
import { Place, type SourceFile } from '../../lib/diagnostics/place';
import type { Tree } from './tree';

export const GIT_VERSION = 'GIT_VERSION';

/** The version, or the reason why the repository gives none. */
export type GitAnswer = { readonly version: string } | { readonly fault: string };

/** The spec of the build step that asks git. It writes its answer into GIT_ANSWER_FILE. */
export interface GitVersionSpec {
  readonly context: string;
}

export const GIT_ANSWER_FILE = 'answer.json';

/** Runs git in the repository. The result is undefined if git fails. */
export type Git = (args: readonly string[]) => string | undefined;

const VERSION_TAG = /^v?\d[\w.+~-]*$/;

/** Spells a pre-release as in `1.2.0_rc1`, which every package format can hold and sorts before the release. */
const versionOfTag = (tag: string): string =>
  tag
    .replace(/^v/, '')
    .replace(
      /[-._~]?(alpha|beta|pre|rc)[-.]?(\d*)$/i,
      (_, word: string, number: string) => `_${word.toLowerCase()}${number}`,
    );

export function versionFromGit(git: Git, revision = 'HEAD'): GitAnswer {
  const lineOf = (...args: string[]): string | undefined => git(args)?.trim();
  const commit = lineOf('rev-parse', '--verify', '--quiet', '--end-of-options', `${revision}^{commit}`);
  if (!commit) return { fault: 'the build context is not the top folder of a git repository that has a commit' };
  const nearest = lineOf('describe', '--tags', '--abbrev=0', '--match=v[0-9]*', '--match=[0-9]*', commit);
  if (!nearest && lineOf('rev-parse', '--is-shallow-repository') === 'true')
    return { fault: 'this shallow clone has no tag of a version; fetch the whole history with its tags' };
  const distance = lineOf('rev-list', '--count', nearest ? `refs/tags/${nearest}..${commit}` : commit);
  // A release often has the same commit as its last candidate, and git would name either tag.
  const tags = nearest ? (lineOf('tag', '--points-at', `refs/tags/${nearest}^{commit}`)?.split('\n') ?? []) : ['0'];
  const sortable = (version: string): string => version.replace(/_(?=alpha|beta|pre|rc)/, '~');
  const [version] = tags
    .filter((tag) => VERSION_TAG.test(tag))
    .map(versionOfTag)
    .sort((a, b) => compareDebVersions(sortable(b), sortable(a)));
  if (!version || !distance) return { fault: `git cannot make a version of the tag ${JSON.stringify(nearest)}` };
  return { version: distance === '0' ? version : `${version}_git${distance}` };
}

/** Finds the first template of a recipe, a vars.yaml or a pipeline that reads the variable, unless the tree defines it. */
function firstUseIn({ pkgfile, folders, pipelines }: Tree): Place | undefined {
  const variables = folders.flatMap((folder) => (typeof folder.variables === 'object' ? folder.variables : []));
  const own = [pkgfile?.vars, pkgfile?.env, ...Array.from(pkgfile?.distributions.values() ?? [], ({ vars }) => vars)];
  if (
    own.some((names) => names?.has(GIT_VERSION)) ||
    variables.some(({ text }) => /^["']?GIT_VERSION["']?\s*:/m.test(text))
  )
    return undefined;
  const files: SourceFile[] = [...variables, ...folders.flatMap(({ recipe }) => recipe ?? []), ...pipelines.readable()];
  for (const file of files.filter(({ text }) => text.includes(GIT_VERSION))) {
    const line = file.text
      .split('\n')
      .findIndex((text) => /^[^#]*(\{\{[^}]*|\bif:.*)(?<![\w$])GIT_VERSION\b/.test(text));
    if (line >= 0) return Place.atLine(file, line + 1);
  }
  return undefined;
}

/** Gives a tree its GIT_VERSION. `ask` is called only if the tree uses the variable, and no build argument sets it. */
export async function withGitVersion(
  tree: Tree,
  buildArgs: ReadonlyMap<string, string>,
  ask: () => GitAnswer | Promise<GitAnswer>,
): Promise<Tree> {
  const at = firstUseIn(tree);
  if (!at) return tree;
  const given = buildArgs.get(GIT_VERSION);
  const answer = given ? { version: versionOfTag(given) } : await ask();
  if ('version' in answer) return { ...tree, gitVersion: answer.version };
  const message = `${GIT_VERSION} has no value, because ${answer.fault}. The build argument ${GIT_VERSION} can give it one`;
  return { ...tree, gitVersion: '0', diagnostics: [...tree.diagnostics, { code: 'GitFailed', message, at }] };
}
