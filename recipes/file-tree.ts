export interface Entry {
  readonly name: string;
  readonly kind: 'file' | 'directory' | 'symlink' | 'other';
  /** Where a symlink points. */
  readonly link?: string;
}

/** The files of a tree, less those that .dockerignore hides. Paths are relative to its root, which is `.`. */
export interface FileTree {
  list(directory: string): Promise<readonly Entry[]>;
  /** Reads at most one byte past the limit on file size. */
  read(path: string): Promise<Uint8Array>;
  /** Reads what a symlink points to. Undefined if that is no file inside the tree. */
  readLinked(path: string): Promise<Uint8Array | undefined>;
}
