import { resolvePath } from '../../../lib/io/resolve-path';
import type { RootSpec, Supply } from '../../../packaging/contract/specs';
import { readRpmListing } from '../../image/rpm-listing';

/** Says which RPM a file of a root came from. */
export class RpmOwners {
  /** The owner of each file, and the provider of each library and path. */
  private readonly byName = new Map<string, string>();

  constructor(
    private readonly root: RootSpec,
    listing: string,
  ) {
    for (const { name, provides, files } of readRpmListing(listing)) {
      for (const provided of provides) this.byName.set(provided.replace(/\(\)\(64bit\)$/, ''), name);
      for (const path of files) this.byName.set(path, name);
    }
  }

  /**
   * Finds the installed RPM that owns `path` or provides the needed library. A package may list a file under /lib64
   * that is in /usr/lib64. A symlink made by `alternatives` counts as part of the package that owns its target.
   */
  supplyOf(need: string, path: string): Omit<Supply, 'relation' | 'path'> | undefined {
    const paths = [path, resolvePath([this.root], path)?.path ?? path].flatMap((one) => [
      `/${one}`,
      `/${one.replace(/^usr\//, '')}`,
    ]);
    const names = need.startsWith('so:') ? [...paths, need.slice('so:'.length)] : paths;
    const owner = names.map((name) => this.byName.get(name)).find(Boolean);
    return owner === undefined ? undefined : { package: owner, isPackage: true, isPublic: true, installedAs: 'rpm' };
  }
}
