import { basename, isAbsolute, relative, resolve, sep } from 'node:path';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { GIT_VERSION, versionFromGit } from '../../recipes/load/git-version';
import { gitIn } from '../git';
import { readFolder } from './contents';
import { ignoredByGit } from './git-ignored';
import { declaredName, declaredVersion, SAFE_NAME } from './identity';
import type { Project } from './project';

/** The recipes go into a folder of their own, because the project may have a folder with the package's name. */
export const RECIPES = 'packaging';

export async function projectInFolder(
  folder: string,
  root: string,
  language: 'go' | 'handlebars' = 'go',
): Promise<Project> {
  const path = relative(resolve(root), resolve(folder)).replaceAll(sep, '/') || '.';
  if (`${path}/`.startsWith('../') || isAbsolute(path))
    refuse('BadOption', `--from ${quoted(folder)} is outside the tree ${quoted(root)}, so a build could not read it`);
  const contents = await readFolder(folder);
  const git = gitIn(root);
  const fromGit = git(['rev-parse', '--show-prefix'])?.trim() === '' ? versionFromGit(git) : undefined;
  const isTagged = fromGit && 'version' in fromGit && !fromGit.version.startsWith('0_git');
  const declared = declaredVersion(contents);
  const usesGit = isTagged || (fromGit && 'version' in fromGit && !declared);
  const ignored = gitIn(folder)(['rev-parse']) === undefined ? [] : ignoredByGit(folder, contents.paths);
  return {
    name: declaredName(contents) ?? SAFE_NAME.exec(basename(resolve(folder)).toLowerCase())?.[0],
    version: usesGit ? undefined : declared,
    versionTemplate: usesGit ? `{{ ${language === 'go' ? '.' : ''}${GIT_VERSION} }}` : undefined,
    contents,
    folder: RECIPES,
    notes: usesGit || declared ? [] : ['the project does not say its version; add one before you make a package'],
    sourceFor({ outputs = [] }, name) {
      const exclude = [...new Set([...ignored, ...(path === '.' ? [`${RECIPES}/${name}`] : []), ...outputs])];
      return { path, exclude: exclude.length > 0 ? exclude : undefined };
    },
  };
}
