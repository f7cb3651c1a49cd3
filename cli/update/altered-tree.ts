import { readFileSync, realpathSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { Catalogs } from '../../recipes/catalog';
import type { FileTree } from '../../recipes/load/file-tree';
import { readTree, sameFiles } from '../../recipes/load/tree';
import { DiskTree } from '../disk-tree';
import type { Workspace } from '../workspace';
import type { PendingFiles } from './yaml-edits';

/** Gives other content for a file. The path is relative to the tree's root. */
export type Alteration = (path: string, bytes: Uint8Array) => Uint8Array;

/** A tree with edits that are not written yet. */
export interface EditedWorkspace extends Workspace {
  readonly pending?: PendingFiles;
}

/** The content of a file, with the edits so far. */
export const contentIn = ({ pending, files }: EditedWorkspace, path: string): Uint8Array =>
  pending?.get(path) ?? readFileSync(resolve(files.root, path));

export async function withEdits(
  workspace: EditedWorkspace,
  edits: PendingFiles,
): Promise<EditedWorkspace & { readonly pending: PendingFiles }> {
  const edited = { ...workspace, pending: new Map([...(workspace.pending ?? []), ...edits]) };
  return { ...edited, catalogs: await loadAltered(edited, (_path, bytes) => bytes) };
}

/** Loads the tree again, as if its files had other contents. */
export async function loadAltered(workspace: EditedWorkspace, change: Alteration): Promise<Catalogs> {
  const { files, pkgfile, pipelineFolders, catalogs, pending } = workspace;
  const alter: Alteration = (path, bytes) => change(path, pending?.get(path) ?? bytes);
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
