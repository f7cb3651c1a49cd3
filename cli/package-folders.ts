import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { notInFolder } from '../compiler/folder-sources';
import { NOT_PACKAGE_FILES, notInWorkspaces } from '../compiler/package-files';
import { type Diagnostics, quoted } from '../lib/diagnostics/diagnostics';
import { folderSourcesOf, type Package, type SourceFolder } from '../recipes/expand/package';
import type { FolderSource } from '../recipes/format/source';
import { symlinkWarning, WORKSPACE_IGNORE_FILE, workspaceIgnores } from '../recipes/load/workspace-ignore';
import { DiskTree } from './disk-tree';
import { PKGFILE, type Workspace } from './workspace';

/** The files that a package takes from the tree. */
export interface PackageFolder {
  readonly path: string;
  /** The hash of each file, by its path in the folder. */
  readonly files: ReadonlyMap<string, string>;
  readonly digest: string;
}

const folderWith = (path: string, files: PackageFolder['files']): PackageFolder => ({
  path,
  files,
  digest: createHash('sha256')
    .update(JSON.stringify([...files]))
    .digest('hex'),
});

const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;

/** Hashes the entries of a melange source folder that `isWanted` accepts and .melangeignore does not exclude. */
function workspaceDigests(
  { root, ignored }: DiskTree,
  sourceFolder: SourceFolder,
  isWanted: (path: string, kind: string) => boolean,
): PackageFolder['files'] {
  const folder = join(root, sourceFolder.from);
  if (!isFolder(folder)) return new Map();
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

/** Returns a function that hashes the files of a `path` source. A missing folder has none. */
export function sourceFolders({
  files: tree,
  pkgfile,
}: Pick<Workspace, 'files' | 'pkgfile'>): (source: FolderSource) => PackageFolder {
  const known = new Map<string, PackageFolder>();
  return (source) => {
    const [path, excluded] = [source.from.value, notInFolder(source, pkgfile?.path ?? PKGFILE, tree.ignored)];
    const key = JSON.stringify([path, excluded]);
    if (!known.has(key))
      known.set(
        key,
        folderWith(path, isFolder(join(tree.root, path)) ? new DiskTree(tree.root, excluded).digests(path) : new Map()),
      );
    return known.get(key) as PackageFolder;
  };
}

/** Reports each `path` source that is no folder. */
export function checkFolderSources({ root }: DiskTree, packages: readonly Package[], diagnostics: Diagnostics): void {
  for (const { from } of packages.flatMap(folderSourcesOf))
    if (!isFolder(join(root, from.value)))
      diagnostics.error('UnreadableFile', `the build context has no folder ${quoted(from.value)}`, from);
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
      known.set(key, folderWith(path, files));
    }
    return known.get(key) as PackageFolder;
  };
}
