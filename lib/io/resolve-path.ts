import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { posix } from 'node:path';

const MOST_LINKS = 40;

interface Folder {
  readonly path: string;
}

export interface Found<Root> {
  readonly root: Root;
  /** The real path, with every symlink on the way resolved. */
  readonly path: string;
  readonly full: string;
  readonly stat: Stats;
}

function lookIn<Root extends Folder>(root: Root, path: string): Found<Root> | undefined {
  try {
    // No parent folder may be a symlink, because the kernel could follow the symlink out of the root.
    for (let folder = posix.dirname(path); folder !== '.'; folder = posix.dirname(folder))
      if (!lstatSync(`${root.path}/${folder}`).isDirectory()) return undefined;
    const full = `${root.path}/${path}`;
    return { root, path, full, stat: lstatSync(full) };
  } catch {
    return undefined;
  }
}

/** Resolves a path as if the roots were overlaid and mounted at /, with the first root on top. */
export function resolvePath<Root extends Folder>(
  roots: readonly Root[],
  path: string,
  followLast = true,
): Found<Root> | undefined {
  const pending = path.split('/').reverse();
  const look = (where: string): Found<Root> | undefined =>
    roots.reduce<Found<Root> | undefined>((found, root) => found ?? lookIn(root, where), undefined);
  let [current, links] = ['.', 0];
  for (let part = pending.pop(); part !== undefined; part = pending.pop()) {
    const next = part === '..' ? posix.dirname(current) : posix.join(current, part);
    const found = look(next);
    if (!found || links > MOST_LINKS) return undefined;
    if (!found.stat.isSymbolicLink() || (pending.length === 0 && !followLast)) {
      current = next;
      continue;
    }
    const target = readlinkSync(found.full);
    if (target.startsWith('/')) current = '.';
    pending.push(...target.split('/').reverse());
    links++;
  }
  return look(current);
}
