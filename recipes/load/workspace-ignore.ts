import { posix } from 'node:path';
import { quoted } from '../../lib/diagnostics/diagnostics';
import { pathMatcher } from '../format/glob';

export const WORKSPACE_IGNORE_FILE = '.melangeignore';

interface Rule {
  readonly pattern: string;
  readonly line: number;
  /** A pattern may match a whole path, or a name in any folder. */
  readonly matches: (path: string) => boolean;
}

function rulesOf(ignoreFile: string): Rule[] {
  return ignoreFile.split('\n').flatMap((text, index) => {
    const pattern = text.trim();
    if (!pattern || pattern.startsWith('#')) return [];
    // In melange a leading ! does not negate a pattern: the pattern excludes files like any other.
    const matches = pathMatcher(pattern.replace(/^!/, ''), 'files alone');
    return { pattern, line: index + 1, matches: (path) => matches(path) || matches(posix.basename(path)) };
  });
}

/**
 * Makes a test for whether an ignore file excludes a file from the workspace. As in melange, a pattern must match the
 * file itself, and a match of its folder is not enough.
 */
export function workspaceIgnores(ignoreFile: string): (path: string) => boolean {
  const rules = rulesOf(ignoreFile);
  return (path) => rules.some(({ matches }) => matches(path));
}

/**
 * Returns a warning for each pattern that matches a folder whose files still reach the build. `kept` lists all files
 * that reach the build.
 */
export function folderWarnings(ignoreFile: string, kept: readonly string[]): string[] {
  const folders = new Set<string>();
  for (const path of kept)
    for (let folder = posix.dirname(path); folder !== '.'; folder = posix.dirname(folder)) folders.add(folder);
  const sorted = [...folders].sort();
  return rulesOf(ignoreFile).flatMap(({ pattern, line, matches }) => {
    const folder = sorted.find(matches);
    return folder === undefined
      ? []
      : `as in melange, ${quoted(pattern)} in line ${line} of ${WORKSPACE_IGNORE_FILE} does not hide the files in the folder ${folder}; write ${quoted(`${folder}/**`)}`;
  });
}

const MOST_LINKS_SHOWN = 5;

export function symlinkWarning(paths: readonly string[]): string {
  const shown = paths.toSorted().slice(0, MOST_LINKS_SHOWN).join(', ');
  const more = paths.length > MOST_LINKS_SHOWN ? ` and ${paths.length - MOST_LINKS_SHOWN} more` : '';
  return `as in melange, a symlink in the source folder does not reach the build: ${shown}${more}; make it with "ln -s" in a step, put a copy in its place, or list it in ${WORKSPACE_IGNORE_FILE}`;
}
