// All entries of a root in memory, with the means to follow its symlinks.
import { readFileSync, readlinkSync } from 'node:fs';
import { posix } from 'node:path';
import { type FileEntry, walk } from '../../lib/io/files';

const MOST_LINKS = 40;

export interface Resolved {
  readonly entry: FileEntry;
  /** The symlinks that were followed, and then the entry itself. A program needs all of them to reach the entry. */
  readonly hops: readonly FileEntry[];
}

export class RootListing {
  /** The entries by their paths, each folder before its content. */
  readonly entries: ReadonlyMap<string, FileEntry>;

  constructor(readonly root: string) {
    this.entries = new Map(walk(root).map((entry) => [entry.path, entry]));
  }

  /** Resolves a path as a program in the root would. With `followsLast` false, a symlink at its end is the result. */
  resolve(path: string, followsLast = true): Resolved | undefined {
    const [pending, links] = [path.split('/').reverse(), [] as FileEntry[]];
    let current = '.';
    for (let part = pending.pop(); part !== undefined; part = pending.pop()) {
      if (part === '' || part === '.') continue;
      const next = part === '..' ? posix.dirname(current) : current === '.' ? part : `${current}/${part}`;
      const entry = this.entries.get(next);
      if ((!entry && next !== '.') || links.length > MOST_LINKS) return undefined;
      if (!entry?.stat.isSymbolicLink() || (pending.length === 0 && !followsLast)) {
        current = next;
        continue;
      }
      const target = readlinkSync(entry.full, 'utf8');
      if (target.startsWith('/')) current = '.';
      pending.push(...target.split('/').reverse());
      links.push(entry);
    }
    const entry = this.entries.get(current);
    return entry && { entry, hops: [...links, entry] };
  }

  /** Reads a file. A missing file gives empty text. */
  read(path: string): string {
    const found = this.resolve(path)?.entry;
    return found?.stat.isFile() ? readFileSync(found.full, 'utf8') : '';
  }
}
