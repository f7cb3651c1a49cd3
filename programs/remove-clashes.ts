import { readdirSync, rmSync } from 'node:fs';

const SLASH = Buffer.from('/');

/**
 * A file or folder in one layer, and whether that layer is writable. Paths are bytes, because they need not be UTF-8.
 */
export interface Holder {
  readonly path: Buffer;
  readonly writable: boolean;
}

/**
 * Removes from each writable layer the paths that a later layer replaces by another kind of file. Copying the layers in
 * order then gives the same files as a merge.
 */
export function removeClashes(layers: readonly Holder[]): void {
  const holders = new Map<string, (Holder & { isDirectory: boolean })[]>();
  for (const { path: folder, writable } of layers) {
    for (const entry of readdirSync(folder, { withFileTypes: true, encoding: 'latin1' })) {
      const path = Buffer.concat([folder, SLASH, Buffer.from(entry.name, 'latin1')]);
      holders.set(entry.name, [
        ...(holders.get(entry.name) ?? []),
        { path, writable, isDirectory: entry.isDirectory() },
      ]);
    }
  }
  for (const all of holders.values()) {
    const replaced = all.findLastIndex(({ isDirectory }) => isDirectory !== all.at(-1)?.isDirectory) + 1;
    for (const { path, writable } of all.slice(0, replaced)) if (writable) rmSync(path, { recursive: true });
    if (all.length - replaced > 1 && all.at(-1)?.isDirectory) removeClashes(all.slice(replaced));
  }
}
