// Finds the repositories in a folder, which may be the output for several platforms or distributions.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { INDEX_FILE } from '../../lib/apk/index-file';
import { piecesOf } from '../../lib/io/files';
import { parseFileList, UNSIGNED_FILE } from '../../lib/publish/file-lists';
import type { FormatName } from '../../recipes/format/format-names';
import type { FileChange } from '../write';

export interface Repository {
  readonly format: FormatName;
  /** The folder from which the index counts the paths of packages. */
  readonly root: string;
  /** The file that is signed: APKINDEX.tar.gz, Release or repomd.xml. */
  readonly index: string;
  /** The paths of the new packages, if this is the output of an unsigned build. */
  readonly unsigned?: ReadonlySet<string>;
}

/** The changes that sign the repositories of one format. Packages come before the indexes that list them. */
export interface Signing {
  readonly changes: readonly FileChange[];
  readonly packageCount: number;
  /** The files that only the unsigned index has listed. */
  readonly obsolete?: readonly string[];
}

export const markerOf = ({ index }: Pick<Repository, 'index'>): string => join(dirname(index), UNSIGNED_FILE);

function repositoryAt(index: string): Repository | undefined {
  const [name, folder] = [basename(index), dirname(index)];
  const found = (format: FormatName, root: string): Repository => {
    const marker = markerOf({ index });
    return {
      format,
      root,
      index,
      unsigned: existsSync(marker) ? new Set(parseFileList(readFileSync(marker, 'utf8'))) : undefined,
    };
  };
  if (name === INDEX_FILE) return found('apk', dirname(folder));
  if (name === 'repomd.xml' && basename(folder) === 'repodata') return found('rpm', dirname(folder));
  return name === 'Release' && basename(dirname(folder)) === 'dists'
    ? found('deb', dirname(dirname(folder)))
    : undefined;
}

export function repositoriesIn(folder: string): Repository[] {
  return readdirSync(folder, { withFileTypes: true })
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? repositoriesIn(path) : (repositoryAt(path) ?? []);
    });
}

/** The change that gives a small file this content, or none if the file has it already. */
export function changeTo(path: string, content: Buffer | string): FileChange[] {
  const before = existsSync(path) ? readFileSync(path) : undefined;
  return before?.equals(Buffer.from(content)) ? [] : [{ path, before, after: content }];
}

/** Yields a package with `head` in place of its first `size` bytes. */
export function* withHead(path: string, size: number, head: Buffer): Generator<Buffer> {
  yield head;
  let skipped = 0;
  for (const piece of piecesOf(path)) {
    yield piece.subarray(Math.max(0, size - skipped));
    skipped += piece.length;
  }
}

/** The change that replaces the first `size` bytes of a package, which is too large to hold in memory. */
export const changeOfHead = (path: string, size: number, head: Buffer): FileChange => ({
  path,
  before: statSync(path),
  after: () => withHead(path, size, head),
});
