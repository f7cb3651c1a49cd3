import { lstatSync, readdirSync, readFileSync, readlinkSync, type Stats } from 'node:fs';
import { posix } from 'node:path';
import type { RootSpec } from '../../contract/specs';

const MOST_LINKS = 40;

export interface Found {
  readonly root: RootSpec;
  /** The real path, with every symlink on the way resolved. */
  readonly path: string;
  readonly full: string;
  readonly stat: Stats;
}

function lookIn(root: RootSpec, path: string): Found | undefined {
  try {
    // Each folder on the way must be a real one, because the kernel would follow a symlink out of the root.
    for (let folder = posix.dirname(path); folder !== '.'; folder = posix.dirname(folder))
      if (!lstatSync(`${root.path}/${folder}`).isDirectory()) return undefined;
    const full = `${root.path}/${path}`;
    return { root, path, full, stat: lstatSync(full) };
  } catch {
    return undefined;
  }
}

/** Looks a path up as if these roots were laid over each other as /, with the first on top. */
export function resolvePath(roots: readonly RootSpec[], path: string, followLast = true): Found | undefined {
  const pending = path.split('/').reverse();
  const look = (where: string): Found | undefined =>
    roots.reduce<Found | undefined>((found, root) => found ?? lookIn(root, where), undefined);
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

function namesIn(root: RootSpec, folder: string): string[] {
  const found = resolvePath([root], folder);
  return found?.stat.isDirectory() ? readdirSync(found.full).sort() : [];
}

export interface PublicFolders {
  readonly so: readonly string[];
  readonly cmd: readonly string[];
  readonly pc: readonly string[];
}

/** Where the loader, the shell and pkg-config look. What is elsewhere is private. */
export function publicFolders(root: RootSpec): PublicFolders {
  const multiarch = ['lib', 'usr/lib'].flatMap((folder) =>
    namesIn(root, folder)
      .filter((name) => /^\w+-linux-(gnu|musl)\w*$/.test(name))
      .map((name) => `${folder}/${name}`),
  );
  const standard = ['lib', 'lib64', 'usr/lib', 'usr/lib64', ...multiarch];
  const configured = namesIn(root, 'etc/ld.so.conf.d').flatMap((name) => {
    const found = name.endsWith('.conf') ? resolvePath([root], `etc/ld.so.conf.d/${name}`) : undefined;
    return found?.stat.isFile() ? (readFileSync(found.full, 'utf8').match(/(?<=^\s*)\/[^\s#]+/gm) ?? []) : [];
  });
  return {
    so: [...standard, ...configured.map((folder) => posix.join('.', folder, '.').replace(/\/$/, ''))],
    cmd: ['bin', 'sbin', 'usr/bin', 'usr/sbin'],
    pc: [...standard, 'usr/share', 'usr/local/lib', 'usr/local/share'].map((folder) => `${folder}/pkgconfig`),
  };
}
