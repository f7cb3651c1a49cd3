// Undoes the changes of adapt.ts in an unpacked package, so that its files equal the result of its build.
import * as fs from 'node:fs';
import { posix } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { type FileEntry, inRoot, readPart, walk } from '../../../lib/io/files';
import { ADDED_MARK } from './adapt';
import { BUILD_ID_FOLDER } from './build-ids';
import { isPagePath, linkedPathOf } from './manuals';
import { originOfGzip } from './marked-gzip';

const SETTINGS_PATH = /^(usr\/lib\/systemd\/system-preset|etc\/apk\/protected_paths\.d)\/[^/]+$/;
const OPENRC_PATH = /^etc\/init\.d\/\w[\w.+-]*$/;

const withoutSuffix = (name: Buffer): Buffer => name.subarray(0, -'.gz'.length);

function isAdded({ path, full, stat }: FileEntry): boolean {
  if (stat.isFile()) return SETTINGS_PATH.test(path) && readPart(full, 0, ADDED_MARK.length).toString() === ADDED_MARK;
  const isLink = stat.isSymbolicLink() && path.startsWith(BUILD_ID_FOLDER);
  return isLink && /^\.\.\/\.\.\/(?!\.).*\.debug$/s.test(fs.readlinkSync(full, 'utf8'));
}

/** Removes an entry, and the folders that have no other content. */
function remove(root: string, { path, full }: FileEntry): void {
  fs.rmSync(full);
  for (let folder = posix.dirname(path); folder !== '.'; folder = posix.dirname(folder)) {
    if (fs.readdirSync(posix.join(root, folder)).length > 0) return;
    fs.rmdirSync(posix.join(root, folder));
  }
}

/** Unpacks the files that pkgsmith has compressed, and returns their paths in the package. */
function unpackMarked(root: string, files: readonly FileEntry[]): Set<string> {
  const firstNames = new Map<bigint, Buffer>();
  const hasLinkAbove = files.some(({ path, stat }) => ['etc', 'etc/init.d'].includes(path) && !stat.isDirectory());
  const paths = new Set(files.map(({ path }) => path));
  const marked = files.flatMap((file) => {
    const origin = file.path.startsWith('usr/share/') ? originOfGzip(file) : undefined;
    const isScript = origin && !hasLinkAbove && OPENRC_PATH.test(origin.raw.toString());
    // Hard-linked manuals share one gzip header, which records only the first path. So a manual's restored path is its
    // own path without `.gz`.
    const raw = isPagePath(file.path.replace(/\.gz$/, '')) ? withoutSuffix(file.raw) : isScript && origin.raw;
    return origin && raw && !paths.has(raw.toString()) ? { file, raw, mode: origin.mode } : [];
  });
  for (const { file, raw, mode } of marked) {
    const [target, first] = [inRoot(root, raw), firstNames.get(file.stat.ino)];
    fs.mkdirSync(target.subarray(0, target.lastIndexOf('/')), { recursive: true });
    if (first) fs.linkSync(first, target);
    else fs.writeFileSync(target, gunzipSync(fs.readFileSync(file.full)));
    firstNames.set(file.stat.ino, target);
    fs.chmodSync(target, mode);
    fs.utimesSync(target, file.stat.mtime, file.stat.mtime);
  }
  for (const { file } of marked) remove(root, file);
  return new Set(marked.map(({ file }) => file.path));
}

export function restoreBuildFiles(root: string): void {
  const files = walk(root);
  const restored = unpackMarked(root, files);
  let links = files.filter(({ stat }) => stat.isSymbolicLink());
  // A symlink may lead to a page through other symlinks, so this repeats until no symlink is left to restore.
  for (;;) {
    const following = links.filter((link) => restored.has(linkedPathOf(link)));
    if (following.length === 0) break;
    links = links.filter((link) => !following.includes(link));
    for (const { path, raw, full, stat } of following) {
      const isRenamed = path.endsWith('.gz') && isPagePath(path.slice(0, -'.gz'.length));
      const [target, place] = [
        withoutSuffix(fs.readlinkSync(full, 'buffer')),
        inRoot(root, isRenamed ? withoutSuffix(raw) : raw),
      ];
      fs.rmSync(full);
      fs.symlinkSync(target, place);
      fs.lutimesSync(place, stat.mtime, stat.mtime);
      if (isRenamed) restored.add(path);
    }
  }
  for (const file of [...links, ...files.filter(({ stat }) => stat.isFile())].filter(isAdded)) remove(root, file);
}
