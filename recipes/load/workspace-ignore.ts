import { posix } from 'node:path';
import { pathMatcher } from '../format/glob';

export const WORKSPACE_IGNORE_FILE = '.melangeignore';

/** Whether a file is left out of a workspace. A pattern may match its whole path, or its name in any folder. */
export function workspaceIgnores(ignoreFile: string): (path: string) => boolean {
  const matchers = ignoreFile
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith('#'))
    // To melange, a pattern that starts with ! leaves files out like any other.
    .map((line) => pathMatcher(line.replace(/^!/, ''), 'files alone'));
  return (path) => matchers.some((matches) => matches(path) || matches(posix.basename(path)));
}

const MOST_LINKS_SHOWN = 5;

export function symlinkWarning(paths: readonly string[]): string {
  const shown = paths.toSorted().slice(0, MOST_LINKS_SHOWN).join(', ');
  const more = paths.length > MOST_LINKS_SHOWN ? ` and ${paths.length - MOST_LINKS_SHOWN} more` : '';
  return `as in melange, a symlink in the source folder does not reach the build: ${shown}${more}; make it with "ln -s" in a step, put a copy in its place, or list it in ${WORKSPACE_IGNORE_FILE}`;
}
