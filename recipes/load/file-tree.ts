import { posix } from 'node:path';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';

export interface Entry {
  readonly name: string;
  readonly kind: 'file' | 'directory' | 'symlink' | 'other';
  /** Where a symlink points. */
  readonly link?: string;
}

/** The files of a tree, less those that .dockerignore hides. Paths are relative to its root, which is `.`. */
export interface FileTree {
  list(directory: string): Promise<readonly Entry[]>;
  /** Reads a file, and stops one byte past the limit on file size. */
  read(path: string): Promise<Uint8Array>;
  /** Reads the target of a symlink. It gives undefined unless the target is a file inside the tree. */
  readLinked(path: string): Promise<Uint8Array | undefined>;
}

export type TreeEntry = Entry & { readonly path: string };

/** The value of a finished read. Throws the read's error if it failed. */
export function settled<Value>(result: PromiseSettledResult<Value> | undefined): Value {
  if (result?.status !== 'fulfilled') throw result?.reason;
  return result.value;
}

export async function readTreeFile(files: FileTree, { path, kind, link = '' }: TreeEntry): Promise<Uint8Array> {
  if (kind === 'file') return files.read(path);
  if (kind !== 'symlink') return refuse('UnreadableFile', 'this is not a regular file', Place.ofPath(path));
  const leaves = posix.isAbsolute(link) || `${posix.join(posix.dirname(path), link)}/`.startsWith('../');
  const bytes = leaves ? undefined : await files.readLinked(path);
  return (
    bytes ??
    refuse(
      'UnreadableFile',
      `this symlink points to ${quoted(link)}, which is outside the tree or not a file`,
      Place.ofPath(path),
    )
  );
}
