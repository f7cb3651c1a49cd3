import { readFileSync, realpathSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { Catalogs } from '../../recipes/catalog';
import type { FileTree } from '../../recipes/load/file-tree';
import { readTree, sameFiles } from '../../recipes/load/tree';
import { DiskTree } from '../disk-tree';
import type { Workspace } from '../workspace';
import type { PendingFiles } from './yaml-edits';

/**
 * A function that returns replacement content for a file. The path is relative to the tree's root, and has no symbolic
 * link in it.
 */
export type Alteration = (path: string, bytes: Uint8Array) => Uint8Array;

/** A tree with edits that are not written to disk yet. Both maps are keyed by the paths that `realPathIn` returns. */
export interface EditedWorkspace extends Workspace {
  readonly pending?: PendingFiles;
  /**
   * The content of each file when it was first read. Later reads return this content, so that all edits are based on
   * the same text.
   */
  readonly snapshot?: Map<string, Uint8Array>;
}

/** A file's path from the tree's root, with symbolic links followed, so that a file has one name. */
export const realPathIn = ({ files }: Workspace, path: string): string =>
  relative(realpathSync.native(files.root), realpathSync.native(resolve(files.root, path)));

function currentContent({ pending, snapshot }: EditedWorkspace, realPath: string, read: () => Uint8Array): Uint8Array {
  const original = snapshot?.get(realPath) ?? read();
  snapshot?.set(realPath, original);
  return pending?.get(realPath) ?? original;
}

/** The content of a file, with the edits so far. */
export const contentIn = (workspace: EditedWorkspace, path: string): Uint8Array =>
  currentContent(workspace, realPathIn(workspace, path), () => readFileSync(resolve(workspace.files.root, path)));

const unchanged: Alteration = (_path, bytes) => bytes;

/** Loads the tree again, and records the content of each file in a snapshot. */
export async function withSnapshot(
  workspace: Workspace,
): Promise<EditedWorkspace & Required<Pick<EditedWorkspace, 'snapshot'>>> {
  const kept = { ...workspace, snapshot: new Map<string, Uint8Array>() };
  return { ...kept, catalogs: await loadAltered(kept, unchanged) };
}

export async function withEdits(
  workspace: EditedWorkspace,
  edits: PendingFiles,
): Promise<EditedWorkspace & { readonly pending: PendingFiles }> {
  const pending = new Map(workspace.pending);
  for (const [path, bytes] of edits) pending.set(realPathIn(workspace, path), bytes);
  const edited = { ...workspace, pending };
  return { ...edited, catalogs: await loadAltered(edited, unchanged) };
}

/** Loads the tree again, with the pending edits and then `change` applied to the content of each file. */
export async function loadAltered(workspace: EditedWorkspace, change: Alteration): Promise<Catalogs> {
  const { files, pkgfile, pipelineFolders, catalogs } = workspace;
  const alter = (folder: string, path: string, bytes: Uint8Array): Uint8Array => {
    const realPath = realPathIn(workspace, resolve(folder, path));
    return change(
      realPath,
      currentContent(workspace, realPath, () => bytes),
    );
  };
  const altered = (tree: FileTree): FileTree => {
    const folder = tree instanceof DiskTree ? tree.root : files.root;
    return {
      list: (directory) => tree.list(directory),
      read: async (path) => alter(folder, path, await tree.read(path)),
      readLinked: async (path) => {
        const bytes = await tree.readLinked(path);
        return bytes && alter(folder, path, bytes);
      },
    };
  };
  const tree = await readTree(sameFiles(altered(files)), {
    pipelineFolders: pipelineFolders.map((folder) => ({ ...folder, files: altered(folder.files) })),
    pkgfile: pkgfile && { ...pkgfile, bytes: alter(files.root, pkgfile.path, pkgfile.bytes) },
  });
  return new Catalogs(tree, catalogs.buildArgs);
}
