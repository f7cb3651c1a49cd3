import { optionsFromBuildArgs } from '../compiler/build-args';
import { NOT_PACKAGE_FILES } from '../compiler/package-files';
import { CAPABILITY, type CompileOptions } from '../compiler/options';
import { file } from '../llb/file';
import { local } from '../llb/source';
import { SCRATCH } from '../llb/state';
import { hostPlatform } from '../recipes/format/platform';
import { DiskTree } from './disk-tree';
import type { Workspace } from './workspace';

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
    // What `buildctl --local NAME=FOLDER` sends.
    fallbackContext: (name) => file(SCRATCH, [{ copy: local({ name, sharedKey: name, unique }), from: '/', to: '/' }]),
  };
}

/** The tree as /pkg sees it. */
export function packageFiles({ files }: Workspace): DiskTree {
  return new DiskTree(files.root, [...files.ignored, ...NOT_PACKAGE_FILES]);
}
