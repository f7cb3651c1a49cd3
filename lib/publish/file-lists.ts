// The lists of files that lie beside an index. Each line is a path from the root of the repository.

/** The published files that no index lists any more. */
export const UNLISTED_FILE = 'unlisted.txt';

/** The packages that `pkgsmith sign` has yet to sign. The file exists only in the output of an unsigned build. */
export const UNSIGNED_FILE = 'unsigned.txt';

export const formatFileList = (paths: Iterable<string>): string =>
  [...new Set(paths)]
    .sort()
    .map((path) => `${path}\n`)
    .join('');

/**
 * Whether a path is that of a package or of an index file that is named by its hash. Users give the list of unlisted
 * files to `rm`, and no signature covers it, so it may name no other file and have no character that a shell expands.
 */
export const isDeletable = (path: string): boolean =>
  /^(\w[\w.+~-]*\/)*(\w[\w.+~^-]*\.(apk|deb|rpm)|[\da-f]{64}(-[\w.]+)?)$/.test(path);

export const parseFileList = (text: string): string[] => text.split(/\r?\n/).filter(Boolean);
