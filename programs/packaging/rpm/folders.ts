// Chooses the folders that an RPM owns. Two owners of a folder conflict unless they agree on its type and mode, while a
// folder without an owner is only left behind. So in doubt a folder is not claimed.
import { posix } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import { modeOf } from '../../../lib/io/files';
import type { PackagingWarning, RpmPackSpec } from '../../../packaging/contract/specs';
import { hasOwner, ownerEntriesOf } from '../owners';
import { BASE_FOLDER, isSystemFolder } from './system-folders';

const [USUAL_MODE, GROUP_WRITE] = [0o755, 0o020];

type FolderSettings = Pick<RpmPackSpec, 'origin' | 'foreignFolders' | 'ownFolders' | 'owners'>;

const ancestorsOf = (path: string): string[] => Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index));
const asWords = (name: string): string =>
  ` ${name
    .toLowerCase()
    .replace(/[^a-z]+/g, ' ')
    .trim()} `;

/** Makes a test for whether a path ends in one of these names, as `acme`, `acme-1.0`, `50-acme.conf` and `_acme` do. */
function namedAfter(names: readonly string[]): (path: string) => boolean {
  const stems = names
    .flatMap((name) => [name, name.replace(/^(lib|python\d?-)/, '').replace(/-(dev|devel|doc|libs|common|data)$/, '')])
    .map(asWords);
  return (path) => stems.some((stem) => asWords(posix.basename(path)).includes(stem));
}

/** The paths of the folders that the package owns. `files` has each folder before its content. */
function ownFoldersAmong(name: string, spec: FolderSettings, files: readonly PackedFile[]): Set<string> {
  const folders = files.filter(({ stat }) => stat.isDirectory());
  const isNamed = namedAfter([name, spec.origin]);
  const isForeign = (path: string): boolean => spec.foreignFolders.includes(path) || isSystemFolder(path);
  const filled = new Set(files.map(({ path }) => posix.dirname(path)));
  const usualModes = new Set([USUAL_MODE, ...folders.filter(({ path }) => BASE_FOLDER.test(path)).map(modeOf)]);
  // These folders are probably shared with other packages: folders below etc or var, folders such as conf.d, and the ancestors
  // of those, of foreign folders and of entries named after the package, such as 50-acme.conf.
  const shared = new Set([
    ...files.flatMap(({ path }) => (isNamed(path) || isForeign(path) ? ancestorsOf(path) : [])),
    ...folders.flatMap(({ path }) => (/^(etc|var)\/|\.d$/.test(path) ? [...ancestorsOf(path), path] : [])),
  ]);
  const own = new Set<string>();
  for (const folder of folders) {
    const { path } = folder;
    const isMeant =
      own.has(posix.dirname(path)) ||
      isNamed(path) ||
      hasOwner(folder) ||
      !filled.has(path) ||
      !usualModes.has(modeOf(folder));
    if (spec.ownFolders.includes(path) || (!isForeign(path) && (isMeant || !shared.has(path)))) own.add(path);
  }
  return own;
}

/**
 * Warns of settings that have no effect. A warning's `place` indexes a list of recipe locations: the package, then each
 * entry of `owners`, of `foreignFolders` and of `ownFolders`.
 */
function idleSettings(
  name: string,
  spec: FolderSettings,
  files: readonly PackedFile[],
  own: ReadonlySet<string>,
): PackagingWarning[] {
  const folders = files.filter(({ stat }) => stat.isDirectory());
  const entries = ownerEntriesOf(spec);
  const unowned = folders.filter(
    (folder) => hasOwner(folder) && !own.has(folder.path) && !spec.foreignFolders.includes(folder.path),
  );
  return [
    ...unowned.map(({ path }) => ({
      message: `${name}: the RPM leaves the owner of ${path} as it is, because that folder is the system's; if it is the package's own, list it under "rpm: {ownFolders: […]}"`,
      place: 1 + (entries.find(({ covers }) => covers(path))?.position ?? -1),
    })),
    ...[...spec.foreignFolders, ...spec.ownFolders].flatMap((listed, index) =>
      folders.some(({ path }) => path === listed)
        ? []
        : { message: `${name}: ${listed} is not a folder of the package`, place: 1 + entries.length + index },
    ),
  ];
}

/** Leaves out the folders that the package does not own. */
export function withOwnFolders(
  name: string,
  spec: FolderSettings,
  all: readonly PackedFile[],
): { files: PackedFile[]; warnings: PackagingWarning[] } {
  const sorted = all.toSorted((a, b) => Buffer.compare(a.raw, b.raw));
  const own = ownFoldersAmong(name, spec, sorted);
  const isGroupWritable = (file: PackedFile): boolean =>
    file.stat.isDirectory() && modeOf(file) === (USUAL_MODE | GROUP_WRITE);
  const hasLooseUmask = all.some((file) => BASE_FOLDER.test(file.path) && isGroupWritable(file));
  // If the build ran under `umask 002`, the folders that belong to root are reset from 775 to 755, so that another
  // package can own them too without a conflict.
  const settled = (file: PackedFile): PackedFile =>
    hasLooseUmask && isGroupWritable(file) && !hasOwner(file)
      ? withMode(file, file.stat.mode & ~BigInt(GROUP_WRITE))
      : file;
  return {
    files: sorted.filter(({ path, stat }) => !stat.isDirectory() || own.has(path)).map(settled),
    warnings: idleSettings(name, spec, sorted, own),
  };
}

function withMode(file: PackedFile, mode: bigint): PackedFile {
  return { ...file, stat: Object.assign(Object.create(file.stat) as PackedFile['stat'], { mode }) };
}
