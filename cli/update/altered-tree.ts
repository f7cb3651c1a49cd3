import { realpathSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { Catalogs } from '../../recipes/catalog';
import type { FileTree } from '../../recipes/load/file-tree';
import { readTree, sameFiles } from '../../recipes/load/tree';
import { DiskTree } from '../disk-tree';
import type { Workspace } from '../workspace';

/** Gives other content for a file. The path is relative to the tree's root. */
export type Alteration = (path: string, bytes: Uint8Array) => Uint8Array;

/** Loads the tree again, as if its files had other contents. */
export async function loadAltered(workspace: Workspace, alter: Alteration): Promise<Catalogs> {
  const { files, pkgfile, pipelineFolders, catalogs } = workspace;
  const fromRoot = (folder: string, path: string): string => relative(files.root, resolve(folder, path));
  const altered = (tree: FileTree): FileTree => {
    const folder = tree instanceof DiskTree ? tree.root : files.root;
    return {
      list: (directory) => tree.list(directory),
      read: async (path) => alter(fromRoot(folder, path), await tree.read(path)),
      readLinked: async (path) => {
        const bytes = await tree.readLinked(path);
        return bytes && alter(relative(realpathSync(files.root), realpathSync(resolve(folder, path))), bytes);
      },
    };
  };
  const tree = await readTree(sameFiles(altered(files)), {
    pipelineFolders: pipelineFolders.map((folder) => ({ ...folder, files: altered(folder.files) })),
    pkgfile: pkgfile && { ...pkgfile, bytes: alter(fromRoot(files.root, pkgfile.path), pkgfile.bytes) },
  });
  return new Catalogs(tree, catalogs.buildArgs);
}
