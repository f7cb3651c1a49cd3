import * as fs from 'node:fs';
import { fail } from '../../apk/error';
import { walk } from '../../io/files';
import type { PathChange, RootAdditions } from '../../recipes/format/root-settings';
import type { RootFiles } from './root-files';

export function addAccounts(files: RootFiles, { users, groups }: RootAdditions): void {
  const append = (path: string, lines: readonly string[]): void =>
    files.write(path, files.read(path).replace(/(?<=[^\n])$/, '\n') + lines.map((line) => `${line}\n`).join(''));
  append(
    'etc/group',
    groups.map(({ name, gid, members }) => `${name}:x:${gid}:${members.join(',')}`),
  );
  append(
    'etc/passwd',
    users.map(({ name, uid, gid, home, shell }) => `${name}:x:${uid}:${gid}::${home}:${shell}`),
  );
  for (const { home, uid, gid } of users.filter((user) => user.home !== '/dev/null' && !files.find(user.home))) {
    fs.chownSync(files.folder(home), uid, gid);
    fs.chmodSync(files.folder(home), 0o700);
  }
}

export function changePaths(files: RootFiles, changes: readonly PathChange[]): void {
  const existing = (path: string): string => files.find(path) ?? fail(`paths: ${path} is not in the root`);
  for (const { type, path, source = '', owner, mode, isRecursive } of changes) {
    if (type === 'symlink') {
      files.link(source, path);
      continue;
    }
    if (type === 'directory') files.folder(path);
    if (type === 'empty-file') files.write(path, '');
    if (type === 'hardlink') fs.linkSync(existing(source), files.place(path));
    const goesDown =
      isRecursive && ['directory', 'permissions'].includes(type) && fs.statSync(existing(path)).isDirectory();
    const below = goesDown ? walk(existing(path)).filter(({ stat }) => !stat.isSymbolicLink()) : [];
    for (const target of [existing(path), ...below.map(({ full }) => full)]) {
      if (owner) fs.chownSync(target, ...owner);
      if (mode) fs.chmodSync(target, mode);
    }
  }
}
