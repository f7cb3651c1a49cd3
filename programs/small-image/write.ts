// Writes entries of a root into a layer, so that equal entries give equal bytes.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { posix } from 'node:path';
import { type FileEntry, inRoot } from '../../lib/io/files';
import { foldersUnder } from '../root/finish';
import type { Selection } from './selection';

/** Adds the folders above the entries, and sorts them so that each folder comes before its content. */
export function withFolders(entries: Iterable<FileEntry>, { root }: Selection): FileEntry[] {
  const all = new Set(entries);
  for (const { path } of all) {
    const folder = root.entries.get(posix.dirname(path));
    if (folder) all.add(folder);
  }
  return [...root.entries.values()].filter((entry) => all.has(entry));
}

/** Whether an entry keeps its time. A package of a repository has fixed times, and a script's results do not. */
function keepsTime(entry: FileEntry, { owners, spec }: Selection): boolean {
  const owner = owners.get(entry);
  return owner !== undefined && (spec.keepsTreeTimes || !spec.fromTree.includes(owner));
}

const TAR_FLAGS =
  "--xattrs --xattrs-include='security.capability' --xattrs-include='user.*' --xattrs-exclude='user.overlay.*' --numeric-owner";
const COPY = `set -o pipefail; /usr/bin/tar -c -C "$1" ${TAR_FLAGS} --no-recursion --null --verbatim-files-from -T - |
  /usr/bin/tar -x -C "$2" ${TAR_FLAGS} --same-permissions --warning=no-timestamp`;

/** Copies entries with tar, which keeps their hard links and their capabilities. */
export function copyEntries(entries: readonly FileEntry[], selection: Selection, layer: string): void {
  if (entries.length === 0) return;
  const input = Buffer.concat(entries.flatMap(({ raw }) => [raw, Buffer.alloc(1)]));
  execFileSync('/bin/busybox', ['sh', '-c', COPY, 'copy', selection.root.root, layer], {
    input,
    stdio: ['pipe', 'inherit', 'inherit'],
  });
  for (const entry of entries) if (!keepsTime(entry, selection)) fs.lutimesSync(inRoot(layer, entry.raw), 0, 0);
}

/** Writes files that the root does not have. A file that the layer has with the same content is left as it is. */
export function writeFiles(files: ReadonlyMap<string, Buffer>, layer: string): void {
  for (const [path, content] of files) {
    const full = posix.join(layer, path);
    if (fs.lstatSync(full, { throwIfNoEntry: false })?.isFile() && fs.readFileSync(full).equals(content)) continue;
    fs.mkdirSync(posix.dirname(full), { recursive: true });
    fs.rmSync(full, { force: true });
    fs.writeFileSync(full, content);
    fs.utimesSync(full, 0, 0);
  }
}

/** Gives every folder the time 0, because adding an entry to a folder sets its time. */
export function resetFolderTimes(layer: string): void {
  for (const folder of foldersUnder(Buffer.from(layer)))
    if (fs.lstatSync(folder).mtimeMs !== 0) fs.utimesSync(folder, 0, 0);
}

/** Whether the lower layers have an entry as the root has it. */
export function isUnchanged(entry: FileEntry, lower: FileEntry | undefined, selection: Selection): boolean {
  const [ours, theirs] = [entry.stat, lower?.stat];
  if (!lower || ours.mode !== theirs?.mode || ours.uid !== theirs.uid || ours.gid !== theirs.gid) return false;
  if (ours.isSymbolicLink()) return fs.readlinkSync(entry.full, 'buffer').equals(fs.readlinkSync(lower.full, 'buffer'));
  if (!ours.isFile()) return true;
  if (ours.size !== theirs.size) return false;
  const hasSameTime = keepsTime(entry, selection) && ours.mtimeMs / 1000n === theirs.mtimeMs / 1000n;
  return hasSameTime || fs.readFileSync(entry.full).equals(fs.readFileSync(lower.full));
}
