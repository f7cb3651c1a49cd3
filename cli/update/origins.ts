import { Catalogs } from '../../recipes/catalog';
import type { FileTree } from '../../recipes/file-tree';
import { readTree } from '../../recipes/tree';
import type { Workspace } from '../workspace';
import { replaceChecksums } from './rewrite';

/** Where a checksum is written. */
export interface Slot {
  readonly path: string;
  readonly offset: number;
}

/** The tree with each of these checksums swapped for a mark of its place. A source then shows where its own is written. */
export class MarkedTree {
  readonly originals = new Map<string, Uint8Array>();
  readonly slots = new Map<string, Slot>();

  constructor(private readonly checksums: ReadonlySet<string>) {}

  async load({ files, pkgfile, pipelineFolders, catalogs }: Workspace): Promise<Catalogs> {
    const marked: FileTree = {
      list: (directory) => files.list(directory),
      read: async (path) => this.mark(path, await files.read(path)),
      readLinked: async (path) => {
        const bytes = await files.readLinked(path);
        return bytes && this.mark(path, bytes);
      },
    };
    return new Catalogs(
      await readTree(marked, {
        pipelineFolders,
        pkgfile: pkgfile && { ...pkgfile, bytes: this.mark(pkgfile.path, pkgfile.bytes) },
      }),
      catalogs.buildArgs,
    );
  }

  private mark(path: string, bytes: Uint8Array): Uint8Array {
    this.originals.set(path, bytes);
    return replaceChecksums(bytes, (checksum, offset) => {
      if (!this.checksums.has(checksum.toLowerCase())) return checksum;
      const mark = String(this.slots.size).padStart(checksum.length, 'f');
      this.slots.set(mark, { path, offset });
      return mark;
    });
  }
}
