import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { NOT_PACKAGE_FILES, notInWorkspaces } from '../compiler/package-files';
import type { Package, Workspace } from '../recipes/expand/package';
import { WORKSPACE_IGNORE_FILE, workspaceIgnores } from '../recipes/load/workspace-ignore';
import { DiskTree } from './disk-tree';

/** The files that a package takes from the tree. */
export interface PackageFolder {
  readonly path: string;
  /** A hash for each, by its path in the folder. */
  readonly files: ReadonlyMap<string, string>;
  readonly digest: string;
}

export function packageFolders({ root, ignored }: DiskTree): (pkg: Package) => PackageFolder {
  const packageFiles = new DiskTree(root, [...ignored, ...NOT_PACKAGE_FILES]);
  const ofWorkspace = (workspace: Workspace): PackageFolder['files'] => {
    const folder = join(root, workspace.from);
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return new Map();
    const ignoreFile = join(folder, WORKSPACE_IGNORE_FILE);
    const isIgnored = workspaceIgnores(existsSync(ignoreFile) ? readFileSync(ignoreFile, 'utf8') : '');
    const tree = new DiskTree(root, [...ignored, ...notInWorkspaces([workspace])]);
    return tree.digests(workspace.from, (path, kind) => kind === 'file' && !isIgnored(path));
  };
  const known = new Map<string, PackageFolder>();
  return ({ workspace, folder }) => {
    const path = workspace?.from ?? folder.path;
    const key = `${workspace ? 'workspace' : 'folder'} ${path}`;
    if (!known.has(key)) {
      const files = workspace ? ofWorkspace(workspace) : packageFiles.digests(path);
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
