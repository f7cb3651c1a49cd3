import { readdirSync, rmSync } from 'node:fs';

const SLASH = Buffer.from('/');

/**
 * Removes from each layer whatever a later one replaces with a directory in place of a file, or the reverse.
 * Copying the layers in order then gives what a merge would. Paths are bytes, as they need not be UTF-8.
 */
export function removeClashes(layers: readonly Buffer[]): void {
  const holders = new Map<string, { path: Buffer; isDirectory: boolean }[]>();
  for (const layer of layers) {
    for (const entry of readdirSync(layer, { withFileTypes: true, encoding: 'latin1' })) {
      const path = Buffer.concat([layer, SLASH, Buffer.from(entry.name, 'latin1')]);
      holders.set(entry.name, [...(holders.get(entry.name) ?? []), { path, isDirectory: entry.isDirectory() }]);
    }
  }
  for (const all of holders.values()) {
    const survivors = all.slice(all.findLastIndex(({ isDirectory }) => isDirectory !== all.at(-1)?.isDirectory) + 1);
    for (const { path } of all.slice(0, all.length - survivors.length)) rmSync(path, { recursive: true });
    if (survivors.length > 1 && survivors[0]?.isDirectory) removeClashes(survivors.map(({ path }) => path));
  }
}
