import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { NOT_PACKAGE_FILES, notInWorkspaces } from '../compiler/package-files';
import type { Diagnostics } from '../lib/diagnostics/diagnostics';
import type { Package, SourceFolder } from '../recipes/expand/package';
import { symlinkWarning, WORKSPACE_IGNORE_FILE, workspaceIgnores } from '../recipes/load/workspace-ignore';
import { DiskTree } from './disk-tree';

/** The files that a package takes from the tree. */
export interface PackageFolder {
  readonly path: string;
  /** The hash of each file, by its path in the folder. */
  readonly files: ReadonlyMap<string, string>;
  readonly digest: string;
}

/** Hashes the entries of a melange source folder that `isWanted` accepts and .melangeignore does not exclude. */
function workspaceDigests(
  { root, ignored }: DiskTree,
  sourceFolder: SourceFolder,
  isWanted: (path: string, kind: string) => boolean,
): PackageFolder['files'] {
  const folder = join(root, sourceFolder.from);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return new Map();
  const ignoreFile = join(folder, WORKSPACE_IGNORE_FILE);
  const isIgnored = workspaceIgnores(existsSync(ignoreFile) ? readFileSync(ignoreFile, 'utf8') : '');
  const tree = new DiskTree(root, [...ignored, ...notInWorkspaces([sourceFolder])]);
  return tree.digests(sourceFolder.from, (path, kind) => isWanted(path, kind) && !isIgnored(path));
}

/** Gives the warning that a build would give for the symlinks in each package's source folder. */
export function warnOfSymlinks(tree: DiskTree, packages: readonly Package[], diagnostics: Diagnostics): void {
  const known = new Map<string, string[]>();
  for (const { sourceFolder, parent, at } of packages) {
    if (!sourceFolder || parent) continue;
    const links = known.get(sourceFolder.from) ?? [
      ...workspaceDigests(tree, sourceFolder, (_, kind) => kind === 'symlink').keys(),
    ];
    known.set(sourceFolder.from, links);
    if (links.length > 0) diagnostics.warn('IgnoredFile', symlinkWarning(links), at);
  }
}

export function packageFolders(
  tree: DiskTree,
): (pkg: Partial<Pick<Package, 'sourceFolder' | 'folder'>>) => PackageFolder {
  const packageFiles = new DiskTree(tree.root, [...tree.ignored, ...NOT_PACKAGE_FILES]);
  const known = new Map<string, PackageFolder>();
  return ({ sourceFolder, folder }) => {
    const path = sourceFolder?.from ?? folder?.path ?? '.';
    const key = `${sourceFolder ? 'workspace' : 'folder'} ${path}`;
    if (!known.has(key)) {
      const files = sourceFolder
        ? workspaceDigests(tree, sourceFolder, (_, kind) => kind === 'file')
        : packageFiles.digests(path);
      known.set(key, {
        path,
        files,
        digest: createHash('sha256')
          .update(JSON.stringify([...files]))
          .digest('hex'),
      });
    }
    return known.get(key) as PackageFolder;
  };
}
