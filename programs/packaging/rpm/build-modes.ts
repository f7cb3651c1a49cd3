// An RPM leaves out the folders that it does not own, and changes some modes and all owners. A tag of pkgsmith's own
// records those differences, so that a published RPM can give dependents the same files as its build has.
import { chmodSync, lchownSync, lstatSync, mkdirSync } from 'node:fs';
import { posix } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import { modeOf } from '../../../lib/io/files';
import { resolvePath } from '../../../lib/io/resolve-path';

/** A path with its mode and owner in the build's result. A path that the RPM's payload lacks is made as a folder. */
type BuiltEntry = readonly [path: string, mode: number, uid: number, gid: number];

const USUAL_FOLDER_MODE = 0o755;

/** The text of the tag, or undefined if unpacking the payload gives the build's files anyway. */
export function describeDifferences(built: readonly PackedFile[], packed: readonly PackedFile[]): string | undefined {
  const inPayload = new Map(packed.map((file) => [file.path, file]));
  const filled = new Set(built.map(({ path }) => posix.dirname(path)));
  const entries = built.flatMap((file): BuiltEntry[] => {
    const [{ path, stat }, kept] = [file, inPayload.get(file.path)];
    // A file that is packed in another form, such as a manual, is restored with its own mode.
    if (!kept && !stat.isDirectory()) return [];
    const unpackedMode = kept ? modeOf(kept) : filled.has(path) && USUAL_FOLDER_MODE;
    const isSame = modeOf(file) === unpackedMode && stat.uid === 0n && stat.gid === 0n;
    // JSON cannot hold a name that is not UTF-8.
    return isSame || !file.raw.equals(Buffer.from(path))
      ? []
      : [[path, modeOf(file), Number(stat.uid), Number(stat.gid)]];
  });
  return entries.length > 0 ? JSON.stringify(entries) : undefined;
}

/** Undoes the differences in an unpacked RPM. No entry can reach outside `root`, because links are resolved within it. */
export function restoreDifferences(text: string | undefined, root: string): void {
  const find = (path: string): string | undefined => resolvePath([{ path: root }], path, false)?.full;
  const folderAt = (path: string): string => {
    const found = path === '/' ? root : find(path);
    if (found && lstatSync(found).isDirectory()) return found;
    const made = posix.join(folderAt(posix.dirname(path)), posix.basename(path));
    mkdirSync(made, USUAL_FOLDER_MODE);
    return made;
  };
  for (const [path, mode, uid, gid] of JSON.parse(text ?? '[]') as BuiltEntry[]) {
    const full = find(path) ?? folderAt(posix.join('/', path));
    // The mode is set last, because a change of owner clears the setuid and setgid bits.
    lchownSync(full, uid, gid);
    if (!lstatSync(full).isSymbolicLink()) chmodSync(full, mode);
  }
}
