import * as fs from 'node:fs';
import { fail } from '../../lib/apk/error';
import { walk } from '../../lib/io/files';
import type { PathChange, RootAdditions } from '../../recipes/format/root-settings';
import type { RootFiles } from './root-files';

export function addAccounts(files: RootFiles, { users, groups }: RootAdditions): void {
  files.append(
    'etc/group',
    groups.map(({ name, gid, members }) => `${name}:x:${gid}:${members.join(',')}`),
  );
  files.append(
    'etc/passwd',
    users.map(({ name, uid, gid, home, shell }) => `${name}:x:${uid}:${gid}::${home}:${shell}`),
  );
  if (files.find('etc/shadow'))
    files.append(
      'etc/shadow',
      users.map(({ name }) => `${name}:!:::::::`),
    );
  // As in apko, home folders are also created for the accounts that packages have put into /etc/passwd.
  const brought = Array.from(
    files.read('etc/passwd').matchAll(/^[^:\n]*:[^:\n]*:([1-9]\d*):(\d+):[^:\n]*:(\/[^:\n]*):/gm),
    ([, uid, gid, home = '']) => ({
      home,
      uid: Number(uid),
      gid: Number(gid),
    }),
  );
  for (const { home, uid, gid } of [...users, ...brought]) {
    if (home === '/dev/null' || files.find(home)) continue;
    fs.chownSync(files.folder(home), uid, gid);
    fs.chmodSync(files.folder(home), 0o700);
  }
}

export function changePaths(files: RootFiles, changes: readonly PathChange[]): void {
  const existing = (path: string): string => files.find(path) ?? fail(`paths: ${path} is not in the root`);
  for (const { type, path, source = '', owner, mode, isRecursive } of changes) {
    if (type === 'symlink') files.link(source, path);
    if (type === 'directory') files.folder(path);
    if (type === 'empty-file' && !files.find(path)) files.write(path, '');
    if (type === 'hardlink') fs.linkSync(existing(source), files.place(path));
    const top = type === 'symlink' ? files.find(path) : existing(path);
    const goesDown =
      isRecursive && ['directory', 'permissions'].includes(type) && fs.statSync(existing(path)).isDirectory();
    const below = goesDown ? walk(existing(path)).map((entry) => files.find(`${path}/${entry.path}`)) : [];
    // As in apko, the owner and the mode of a symlink are given to its target, if that exists.
    for (const target of [top, ...below].flatMap((found) => found ?? [])) {
      if (owner) fs.chownSync(target, ...owner);
      if (mode) fs.chmodSync(target, mode);
    }
  }
}
