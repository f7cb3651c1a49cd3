import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { type Entry, parseRecord } from '../../../lib/apk/entry';
import { DATABASE_FOLDER, type Installed, parseDatabase } from '../../../lib/apk/install/database';
import { nameIn } from '../../../lib/apk/listing';
import { resolvePath } from '../../../lib/io/resolve-path';
import type { RootSpec, Supply } from '../../../packaging/contract/specs';

/** Reads apk's database of installed packages from a root. In an Alpine image, the database is under /lib. */
export function apkDatabaseIn(root: Pick<RootSpec, 'path'>): Buffer {
  const found = resolvePath([root], `${DATABASE_FOLDER}/installed`) ?? resolvePath([root], 'lib/apk/db/installed');
  return found ? readFileSync(found.full) : Buffer.alloc(0);
}

/** Says which APK a file of a root came from. */
export class ApkOwners {
  private readonly packages: readonly (readonly [Entry, Installed['folders']])[];
  private byPath?: Map<string, Entry>;

  constructor(private readonly root: RootSpec) {
    this.packages = parseDatabase(apkDatabaseIn(root)).map(({ head, folders }) => [parseRecord(head), folders]);
  }

  /**
   * Finds the package that has a file. The table of all files is made on first use, because following the symlinks in
   * every package's folders takes long, and most dependencies are found by a provided name instead.
   */
  private ownerOf(path: string): Entry | undefined {
    this.byPath ??= new Map(
      this.packages.flatMap(([entry, folders]) =>
        [...folders].flatMap(([folder, { files }]) => {
          const real = (files.size > 0 && resolvePath([this.root], folder)?.path) || folder;
          return Array.from(files.keys(), (name) => [posix.join(real, name), entry] as const);
        }),
      ),
    );
    return this.byPath.get(path) ?? this.byPath.get(resolvePath([this.root], path)?.path ?? '');
  }

  /**
   * Finds the installed APK that provides `need` or owns `path`. A symlink that no package owns, such as a BusyBox
   * applet, counts as part of the package that owns its target.
   */
  supplyOf(need: string, path: string): Omit<Supply, 'relation' | 'path'> | undefined {
    const [provider] = this.packages.find(([{ provides }]) => provides.some((word) => nameIn(word) === need)) ?? [];
    const owner = provider ?? this.ownerOf(path);
    return (
      owner && {
        package: owner.name,
        isPackage: true,
        isPublic: provider !== undefined,
        installedAs: 'apk',
        isApk: true,
      }
    );
  }
}
