import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { optionsFromBuildArgs } from '../compiler/build-args';
import { NOT_PACKAGE_FILES, notInWorkspaces } from '../compiler/package-files';
import { CAPABILITY, type CompileOptions } from '../compiler/options';
import { file } from '../llb/file';
import { local } from '../llb/source';
import { SCRATCH } from '../llb/state';
import { hostPlatform } from '../recipes/format/platform';
import { DiskTree } from './disk-tree';
import type { Workspace } from './workspace';
import type { Package, Workspace as SourceFolder } from '../recipes/expand/package';
import { WORKSPACE_IGNORE_FILE, workspaceIgnores } from '../recipes/load/workspace-ignore';

const NO_FILES = createHash('sha256').digest('hex');

/** With no daemon to ask, assume what BuildKit has had since 0.13. */
export function offlineOptions(
  { catalogs }: Workspace,
  unique = '',
): Omit<CompileOptions, 'ownImage' | 'context' | 'rootOf' | 'repositoryFiles'> {
  return {
    ...optionsFromBuildArgs(catalogs.buildArgs),
    capabilities: new Set(Object.values(CAPABILITY).filter((capability) => capability !== CAPABILITY.passthrough)),
    workerPlatform: hostPlatform(),
    namedContext: () => undefined,
    replacement: () => undefined,
    allowsPrivilege: true,
    // What `buildctl --local NAME=FOLDER` sends.
    fallbackContext: (name) => file(SCRATCH, [{ copy: local({ name, sharedKey: name, unique }), from: '/', to: '/' }]),
  };
}

/** Gives a hash of the files that a package takes from the tree. */
export function folderDigests({ files: { root, ignored } }: Workspace): (pkg: Package) => string {
  const packageFiles = new DiskTree(root, [...ignored, ...NOT_PACKAGE_FILES]);
  const ofWorkspace = (workspace: SourceFolder): string => {
    const folder = join(root, workspace.from);
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return NO_FILES;
    const ignoreFile = join(folder, WORKSPACE_IGNORE_FILE);
    const isIgnored = workspaceIgnores(existsSync(ignoreFile) ? readFileSync(ignoreFile, 'utf8') : '');
    const tree = new DiskTree(root, [...ignored, ...notInWorkspaces([workspace])]);
    return tree.digest(workspace.from, (path, kind) => kind === 'file' && !isIgnored(path));
  };
  const known = new Map<string, string>();
  return ({ workspace, folder }) => {
    const key = workspace ? `workspace ${workspace.from}` : `folder ${folder.path}`;
    if (!known.has(key)) known.set(key, workspace ? ofWorkspace(workspace) : packageFiles.digest(folder.path));
    return known.get(key) as string;
  };
}
