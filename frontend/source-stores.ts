import type { StoredFile } from '../compiler/options';
import { SOURCE_STORE } from '../compiler/source-store';
import { Snapshot } from '../daemon/snapshot';
import type { BuildRequest } from './request';

/** For each build context that may hold sources, the function that gives a source's file name there. */
const STORES: Readonly<Record<string, (name: string) => string>> = {
  'melange-cache': (name) => name.replace('-', ':'),
  [SOURCE_STORE]: (name) => name,
};
/**
 * The maximum number of paths in one upload. A client matches each of its files against each requested path, so long
 * lists are slow.
 */
const MOST_IN_AN_UPLOAD = 500;

/**
 * The source stores that the client provides as named build contexts. Only the files that are passed to `lookFor` are
 * uploaded.
 */
export class SourceStores {
  private readonly found = new Map<string, StoredFile>();

  constructor(private readonly request: BuildRequest) {}

  readonly storedFile = (name: string): StoredFile | undefined => this.found.get(name);

  async lookFor(wanted: readonly string[]): Promise<void> {
    const { gateway, namedContexts, workerPlatform } = this.request;
    const all = [...new Set(wanted)].filter((name) => !this.found.has(name)).sort();
    for (const [context, spell] of namedContexts.isEmpty ? [] : Object.entries(STORES)) {
      for (let start = 0; start < all.length; start += MOST_IN_AN_UPLOAD) {
        const names = all.slice(start, start + MOST_IN_AN_UPLOAD);
        const state = namedContexts.withPaths(context, workerPlatform, names.map(spell));
        if (!state) break;
        const present = new Set((await new Snapshot(gateway, state).list('.')).map(({ name }) => name));
        for (const name of names)
          if (present.has(spell(name))) this.found.set(name, { context, state, path: spell(name) });
      }
    }
  }
}
