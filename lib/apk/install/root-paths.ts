// Paths here are relative to the root, and held in Latin-1, so that a name that is not UTF-8 keeps its bytes.
import { lstatSync, mkdirSync, readlinkSync, type Stats } from 'node:fs';
import { fail } from '../error';

const MOST_LINKS = 40;

export const joined = (folder: string, name: string): string => (folder ? `${folder}/${name}` : name);

export function splitPath(path: string): [folder: string, name: string] {
  const slash = path.lastIndexOf('/');
  return [path.slice(0, Math.max(0, slash)), path.slice(slash + 1)];
}

export const shown = (path: string): string => JSON.stringify(Buffer.from(path, 'latin1').toString());

/** The path of an archive's entry, without `.` parts. */
export function entryPath(raw: Buffer): string {
  const written = raw.toString('latin1');
  const parts = written.split('/').filter((part) => part !== '' && part !== '.');
  if (written.startsWith('/') || parts.includes('..')) fail(`the entry ${shown(written)} leaves the root`);
  if (/[\0\n]/.test(written)) fail(`the entry ${shown(written)} has a line break or a zero byte in its name`);
  return parts.join('/');
}

/** Resolves folder paths in a root as a program inside the root would, so that no symlink leads out of it. */
export class RootPaths {
  private readonly known = new Map<string, string>([['', '']]);

  constructor(private readonly root: string) {}

  onDisk(real: string): Buffer {
    return Buffer.from(`${this.root}/${real}`, 'latin1');
  }

  stat(real: string): Stats | undefined {
    return lstatSync(this.onDisk(real), { throwIfNoEntry: false });
  }

  /** Clears the remembered paths. Call it when a folder or a symlink is replaced. */
  forget(): void {
    this.known.clear();
    this.known.set('', '');
  }

  /**
   * Returns a folder's path with all symlinks resolved, and creates the folder if it is missing. `onLink` is called for
   * each symlink that is followed.
   */
  folder(path: string, onLink?: (link: string) => void, depth = 0): string {
    const known = this.known.get(path);
    if (known !== undefined) return known;
    let real = '';
    for (const part of path.split('/').filter((name) => name !== '' && name !== '.')) {
      if (part === '..' && !real) fail(`a symlink on the way to ${shown(path)} leaves the root`);
      real = part === '..' ? splitPath(real)[0] : this.enter(real, part, onLink, depth);
    }
    this.known.set(path, real);
    return real;
  }

  private enter(parent: string, name: string, onLink: ((link: string) => void) | undefined, depth: number): string {
    const path = joined(parent, name);
    if (this.known.get(path) === path) return path;
    const stat = this.stat(path);
    if (!stat) mkdirSync(this.onDisk(path), 0o755);
    if (!stat || stat.isDirectory()) {
      this.known.set(path, path);
      return path;
    }
    if (!stat.isSymbolicLink()) fail(`it needs a folder at ${shown(path)}, where there is a file`);
    if (depth > MOST_LINKS) fail(`the symlink ${shown(path)} is part of a loop`);
    onLink?.(path);
    const target = readlinkSync(this.onDisk(path), 'latin1');
    return this.folder(target.startsWith('/') ? target : joined(parent, target), onLink, depth + 1);
  }
}
