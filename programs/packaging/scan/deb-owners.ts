import { readdirSync, readFileSync } from 'node:fs';
import { resolvePath } from '../../../lib/io/resolve-path';
import type { RootSpec, Supply } from '../../../packaging/contract/specs';

/**
 * Reads the files in dpkg's info folder that have a given suffix, such as `.list`, and returns each with its package's
 * name.
 */
export function dpkgRecords(root: string, ending: string): { name: string; text: string }[] {
  const folder = resolvePath([{ path: root }], 'var/lib/dpkg/info');
  const names = folder?.stat.isDirectory()
    ? readdirSync(folder.full, { withFileTypes: true }).filter((entry) => entry.isFile() && entry.name.endsWith(ending))
    : [];
  return names
    .map(({ name }) => name)
    .sort()
    .map((name) => ({
      name: name.slice(0, -ending.length).replace(/:.*/, ''),
      text: readFileSync(`${folder?.full}/${name}`, 'utf8'),
    }));
}

/** Says which Debian package a file of a root came from. */
export class DebOwners {
  private readonly byPath = new Map<string, string>();

  constructor(private readonly root: RootSpec) {
    for (const { name, text } of dpkgRecords(root.path, '.list'))
      for (const path of text.split('\n')) this.byPath.set(path.slice(1), name);
  }

  /**
   * Finds the installed package that owns `path`. A package may list a file under /lib that is now in /usr/lib. A
   * symlink made by update-alternatives counts as part of the package that owns its target.
   */
  supplyOf(_need: string, path: string): Omit<Supply, 'relation' | 'path'> | undefined {
    const paths = [path, resolvePath([this.root], path)?.path ?? path].flatMap((one) => [
      one,
      one.replace(/^usr\//, ''),
    ]);
    const owner = paths.map((one) => this.byPath.get(one)).find(Boolean);
    return owner === undefined ? undefined : { package: owner, isPackage: true, isPublic: true, installedAs: 'deb' };
  }
}
