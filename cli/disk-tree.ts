import { createHash } from 'node:crypto';
import { closeSync, type Dirent, openSync, readdirSync, readlinkSync, readSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, posix, relative } from 'node:path';
import dockerignore from '@balena/dockerignore';
import { refuse } from '../lib/diagnostics/diagnostics';
import type { Entry, FileTree } from '../recipes/load/file-tree';
import { type LimitName, LIMITS } from '../lib/diagnostics/limits';
import { Place } from '../lib/diagnostics/place';

const CHUNK_BYTES = 64 * 1024;

function* chunksOf(path: string): Generator<Buffer> {
  const descriptor = openSync(path, 'r');
  try {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let count; (count = readSync(descriptor, buffer)) > 0;) yield Buffer.from(buffer.subarray(0, count));
  } finally {
    closeSync(descriptor);
  }
}

/** Reads a file, but stops as soon as the content exceeds the size limit. */
export function readBounded(path: string, shownPath = path, limit: LimitName = 'file size'): Buffer {
  const chunks: Buffer[] = [];
  readable(shownPath, () => {
    let size = 0;
    for (const chunk of chunksOf(path)) {
      chunks.push(chunk);
      if ((size += chunk.length) > LIMITS[limit].most) break;
    }
  });
  return Buffer.concat(chunks);
}

function readable<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    return refuse('UnreadableFile', `cannot read this: ${(error as Error).message}`, Place.ofPath(path));
  }
}

/** A folder on disk as a Docker client would send it, without the files that the ignore patterns match. */
export class DiskTree implements FileTree {
  private readonly hides: (path: string, isDirectory: boolean) => boolean;

  constructor(
    readonly root: string,
    readonly ignored: readonly string[],
  ) {
    const matcher = dockerignore({ ignorecase: false }).add([...ignored]);
    // A `!` pattern can bring back a file from deep inside an ignored folder, so such folders are still entered.
    const hasExceptions = ignored.some((pattern) => pattern.startsWith('!'));
    this.hides = (path, isDirectory) => ignored.length > 0 && !(isDirectory && hasExceptions) && matcher.ignores(path);
  }

  list(directory: string): Promise<Entry[]> {
    return Promise.resolve().then(() => this.entries(directory));
  }

  read(path: string): Promise<Uint8Array> {
    return Promise.resolve().then(() => readBounded(join(this.root, path), path));
  }

  async readLinked(path: string): Promise<Uint8Array | undefined> {
    let target: string;
    try {
      target = relative(realpathSync(this.root), realpathSync(join(this.root, path)));
    } catch {
      return undefined;
    }
    const inside = target.split(/[\\/]/)[0] !== '..' && !isAbsolute(target) && !this.hides(target, false);
    return inside && statSync(join(this.root, target)).isFile() ? this.read(target) : undefined;
  }

  /** Hashes the content and the executable bit of each file under a folder. As in git, empty folders do not count. */
  digests(directory: string, counts: (path: string, kind: Entry['kind']) => boolean = () => true): Map<string, string> {
    const digests = new Map<string, string>();
    const visit = (folder: string): void => {
      for (const { name, kind, link } of this.entries(folder).sort((a, b) => (a.name < b.name ? -1 : 1))) {
        const path = posix.join(folder, name);
        if (kind === 'directory') {
          visit(path);
          continue;
        }
        if (!counts(posix.relative(directory, path), kind)) continue;
        const stat = kind === 'file' ? statSync(join(this.root, path)) : undefined;
        const hash = createHash('sha256').update(JSON.stringify([link, stat?.size, (stat?.mode ?? 0) & 0o100]));
        readable(path, () => {
          if (stat) for (const chunk of chunksOf(join(this.root, path))) hash.update(chunk);
        });
        digests.set(posix.relative(directory, path), hash.digest('hex'));
      }
    };
    visit(directory);
    return digests;
  }

  private entries(directory: string): Entry[] {
    const toEntry = (entry: Dirent): Entry => {
      const { name } = entry;
      if (entry.isSymbolicLink())
        return { name, kind: 'symlink', link: readlinkSync(join(this.root, directory, name)) };
      return { name, kind: entry.isDirectory() ? 'directory' : entry.isFile() ? 'file' : 'other' };
    };
    return readable(directory, () => readdirSync(join(this.root, directory), { withFileTypes: true }))
      .filter((entry) => !this.hides(posix.join(directory, entry.name), entry.isDirectory()))
      .map(toEntry);
  }
}
