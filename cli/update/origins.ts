import type { Alteration } from './altered-tree';
import { replaceChecksums } from './rewrite';

/** The file and the offset at which a checksum is written. */
export interface Slot {
  readonly path: string;
  readonly offset: number;
}

/**
 * Finds where checksums are written. It replaces each occurrence of the given checksums by a unique marker. When the
 * tree is rendered again, the marker that a source has identifies the file and offset of its checksum.
 */
export class Marks {
  readonly originals = new Map<string, Uint8Array>();
  readonly slots = new Map<string, Slot>();
  private readonly marked = new Map<string, Uint8Array>();

  constructor(private readonly checksums: ReadonlySet<string>) {}

  /** A file that several symlinks lead to is marked once. */
  readonly mark: Alteration = (path, bytes) => {
    const marked =
      this.marked.get(path) ??
      replaceChecksums(bytes, (checksum, offset) => {
        if (!this.checksums.has(checksum.toLowerCase())) return checksum;
        const mark = String(this.slots.size).padStart(checksum.length, 'f');
        this.slots.set(mark, { path, offset });
        return mark;
      });
    this.originals.set(path, bytes);
    this.marked.set(path, marked);
    return marked;
  };
}
