// Prepares a root, or a stage's files, for being moved into a folder of a build.
import { readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { posix } from 'node:path';
import { walk } from '../lib/io/files';
import { resolvePath } from '../lib/io/resolve-path';

/** A sysroot's package database is removed, because an edit to a package's description must not rerun a build. */
const DATABASES = ['var/lib/dpkg', 'lib/apk/db', 'usr/lib/apk/db'];

/** Makes each symlink relative that would point out of the folder, because it is absolute or climbs above the top. */
export function containLinks({ dropsDatabase }: { dropsDatabase?: boolean }, root: string): void {
  for (const found of dropsDatabase ? DATABASES.map((path) => resolvePath([{ path: root }], path)) : [])
    if (found) rmSync(found.full, { recursive: true, force: true });
  for (const { raw, full } of walk(root).filter(({ stat }) => stat.isSymbolicLink())) {
    const [folder, target] = [posix.dirname(raw.toString('latin1')), readlinkSync(full, 'latin1')];
    if (!target.startsWith('/') && !`${posix.join(folder, target)}/`.startsWith('../')) continue;
    rmSync(full);
    const inside = posix.relative(posix.resolve('/', folder), posix.resolve('/', folder, target)) || '.';
    symlinkSync(Buffer.from(inside, 'latin1'), full);
  }
}
