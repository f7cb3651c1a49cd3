// The sources that are folders of the build context.
import { posix } from 'node:path';
import type { State } from '../llb/state';
import type { FolderSource } from '../recipes/format/source';
import { IGNORE_FILE } from '../recipes/load/ignore-file';
import { PIPELINES_DIRECTORY } from '../recipes/load/pipeline-library';
import { LOCK_SUFFIX } from '../recipes/load/tree';
import { NOT_PACKAGE_FILES, patternFor, type Select } from './package-files';

/**
 * The patterns for the files that a source leaves out, relative to the context: those of .dockerignore, its own, the
 * tree's recipes and `.git`.
 */
export function notInFolder({ from, exclude }: FolderSource, pkgfile: string, ignored: readonly string[]): string[] {
  const own = exclude.map((pattern) =>
    pattern.replace(
      /^(!?)(.*)/s,
      (_, negation: string, path: string) => negation + posix.join(patternFor(from.value), path),
    ),
  );
  const ofTree = ['', LOCK_SUFFIX, IGNORE_FILE].map((suffix) => patternFor(pkgfile + suffix));
  return [
    ...ignored,
    ...own,
    ...NOT_PACKAGE_FILES,
    ...ofTree,
    IGNORE_FILE,
    `${PIPELINES_DIRECTORY}/**/*.yaml`,
    '**/.git',
  ];
}

/** Returns a function that gives the upload for a source. */
export function folderUploads(
  pkgfile: string,
  ignored: readonly string[],
  select: Select,
): (source: FolderSource) => State {
  return (source) => {
    const { value: path } = source.from;
    const follow = path === '.' ? [] : [patternFor(path)];
    return select(`the folder ${[path, ...source.exclude].join(' ')}`, {
      follow,
      exclude: notInFolder(source, pkgfile, ignored),
    });
  };
}
