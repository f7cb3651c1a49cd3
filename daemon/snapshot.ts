import type { Stat__Output } from '../generated/messages';
import type { State } from '../llb/state';
import type { Entry, FileTree } from '../recipes/load/file-tree';
import { type LimitName, LIMITS } from '../lib/diagnostics/limits';
import type { Gateway } from './gateway';
import { DaemonError } from './daemon-error';

// Go's mode bits.
const DIRECTORY = 2 ** 31;
const SYMLINK = 1 << 27;
const SPECIAL = (1 << 26) | (1 << 25) | (1 << 24) | (1 << 19);
const MISSING = /no such file or directory|not a directory|is a directory|too many links|not a regular file/;

/** The files of a state, read through the daemon. */
export class Snapshot implements FileTree {
  private readonly ref: Promise<string>;
  private readonly listings = new Map<string, Promise<Entry[]>>();

  constructor(
    private readonly gateway: Gateway,
    readonly state: State,
    /** Gives a state that also has the target of a symlink, which this snapshot may lack. */
    private readonly withLinked?: (path: string) => State,
  ) {
    this.ref = gateway.solve(state);
  }

  list(directory: string): Promise<Entry[]> {
    const listing =
      this.listings.get(directory) ??
      this.ref.then(async (ref) => (await this.gateway.readDirectory(ref, directory)).map(toEntry));
    this.listings.set(directory, listing);
    return listing;
  }

  async listIfPresent(directory: string): Promise<Entry[]> {
    return (await this.ifPresent(() => this.list(directory))) ?? [];
  }

  async read(path: string, limit: LimitName = 'file size'): Promise<Uint8Array> {
    return this.gateway.readFile(await this.ref, path, LIMITS[limit].most + 1);
  }

  readIfPresent(path: string, limit?: LimitName): Promise<Uint8Array | undefined> {
    return this.ifPresent(() => this.read(path, limit));
  }

  private async ifPresent<Result>(read: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return this.state ? await read() : undefined;
    } catch (error) {
      if (!(error instanceof DaemonError && MISSING.test(error.message))) throw error;
      // A failed transfer gives the same error as a missing file. Listing the root throws in that case.
      await this.list('.');
      return undefined;
    }
  }

  readLinked(path: string): Promise<Uint8Array | undefined> {
    return (this.withLinked ? new Snapshot(this.gateway, this.withLinked(path)) : this).readIfPresent(path);
  }
}

export function toEntry({ name, mode, link }: Stat__Output): Entry {
  if (mode >= DIRECTORY) return { name, kind: 'directory' };
  return mode & SYMLINK ? { name, kind: 'symlink', link } : { name, kind: mode & SPECIAL ? 'other' : 'file' };
}
