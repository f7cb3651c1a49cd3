import { randomUUID } from 'node:crypto';
import { optionsFromBuildArgs } from '../compiler/build-args';
import { patternFor } from '../compiler/package-files';
import { CAPABILITY, type CompileOptions } from '../compiler/options';
import { file } from '../llb/file';
import { local } from '../llb/source';
import { SCRATCH } from '../llb/state';
import { hostPlatform } from '../recipes/format/platform';
import type { Workspace } from './workspace';

/**
 * Returns the compile options for a command, which has no daemon to query. They assume the capabilities of BuildKit
 * 0.13.
 */
export function offlineOptions(
  { catalogs }: Workspace,
  unique = '',
): Omit<CompileOptions, 'ownImage' | 'context' | 'folder' | 'packagesOf' | 'repositoryFiles'> {
  return {
    ...optionsFromBuildArgs(catalogs.buildArgs),
    capabilities: new Set(Object.values(CAPABILITY).filter((capability) => capability !== CAPABILITY.passthrough)),
    mirrors: catalogs.distribution.mirrors,
    workerPlatform: hostPlatform(),
    namedContext: () => undefined,
    replacement: () => undefined,
    allowsPrivilege: true,
    indexFiles: (purpose, paths, resend) =>
      local({
        name: 'context',
        sharedKey: `pkgsmith context ${purpose}`,
        unique: randomUUID(),
        follow: paths.map(patternFor),
        resend,
      }),
    // An unknown context is taken to be a folder that `buildctl --local NAME=FOLDER` sends.
    fallbackContext: (name) => file(SCRATCH, [{ copy: local({ name, sharedKey: name, unique }), from: '/', to: '/' }]),
  };
}
