// Turns a project's .gitignore files into the `exclude` of its source, so that the results of a build on the user's own
// machine stay out of the package.
import dockerignore from '@balena/dockerignore';
import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { patternFor } from '../../compiler/package-files';
import { gitIn } from '../git';

/** Matches the patterns whose characters mean the same to git and to BuildKit. */
const PLAIN_PATTERN = /^(?:[\w.*?/@~#,+-]|\[[\w-]+\])+$/;

/** In a .gitignore, a pattern applies at any depth unless it has a slash at its start or in its middle. */
function patternsIn(text: string, folder: string): string[] {
  return text.split('\n').flatMap((line) => {
    const [, negation = '', pattern = ''] = /^(!?)(.*?)\/?\s*$/.exec(line) ?? [];
    if (line.startsWith('#') || !PLAIN_PATTERN.test(pattern)) return [];
    return negation + posix.join(patternFor(folder), pattern.includes('/') ? '.' : '**', pattern);
  });
}

/**
 * `kept` lists the files that git does not ignore. The translated patterns may disagree with that list, because the
 * syntaxes of .gitignore and .dockerignore differ, and git also has rules outside the project. Each file that they wrongly
 * include or exclude gets a pattern of its own.
 */
export function ignoredByGit(folder: string, kept: ReadonlySet<string>): string[] {
  const patterns = [...kept]
    .filter((path) => posix.basename(path) === '.gitignore' && existsSync(join(folder, path)))
    .sort((a, b) => a.length - b.length)
    .flatMap((path) => patternsIn(readFileSync(join(folder, path), 'utf8'), posix.dirname(path)));
  const matcher = dockerignore({ ignorecase: false }).add(patterns);
  const listed = gitIn(folder)(['ls-files', '-z', '--others', '--ignored', '--exclude-standard', '--directory']) ?? '';
  const ignored = listed.split('\0').flatMap((path) => path.replace(/\/$/, '') || []);
  return [
    ...patterns,
    ...ignored.filter((path) => !matcher.ignores(path) && !/__pycache__|node_modules|^!/.test(path)).map(patternFor),
    ...[...kept].filter((path) => matcher.ignores(path)).map((path) => `!${patternFor(path)}`),
  ];
}
