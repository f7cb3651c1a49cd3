import { type Entry, parseRecord } from './entry';

/** The packages of one repository. */
export interface Listing {
  /** The packages that have this name or provide it. The same entry is always the same object. */
  providersOf(name: string): readonly Entry[];
  /** The packages whose `install_if` has this name. */
  watchersOf(name: string): readonly Entry[];
  names(): Iterable<string>;
}

/** The name in a dependency or a `provides` entry, without the `!`, the tag and the version. */
export const nameIn = (word: string): string => /^!?([^<>=~@]*)/.exec(word)?.[1] ?? '';

function addTo<Item>(lists: Map<string, Item[]>, name: string, item: Item): void {
  const list = lists.get(name);
  if (!list) lists.set(name, [item]);
  else if (list.at(-1) !== item) list.push(item);
}

export function listingOf(entries: readonly Entry[]): Listing {
  const [providers, watchers] = [new Map<string, Entry[]>(), new Map<string, Entry[]>()];
  for (const entry of entries) {
    for (const word of [entry.name, ...entry.provides]) addTo(providers, nameIn(word), entry);
    for (const word of entry.installIf ?? []) addTo(watchers, nameIn(word), entry);
  }
  return {
    providersOf: (name) => providers.get(name) ?? [],
    watchersOf: (name) => watchers.get(name) ?? [],
    names: () => providers.keys(),
  };
}

/** A listing that leaves out some packages of another. */
export function listingWithout(listing: Listing, isLeftOut: (entry: Entry) => boolean): Listing {
  return {
    providersOf: (name) => listing.providersOf(name).filter((entry) => !isLeftOut(entry)),
    watchersOf: (name) => listing.watchersOf(name).filter((entry) => !isLeftOut(entry)),
    names: () => listing.names(),
  };
}

const [NEWLINE, SPACE, NAME, PROVIDES, INSTALL_IF] = Buffer.from('\n Ppi');

/** Lists the packages of an index. Only their names are read at first, because a root needs few of the many records. */
export function listingOfIndex(records: Buffer): Listing {
  const [providers, watchers] = [new Map<string, number[]>(), new Map<string, number[]>()];
  for (let line = 0, record = 0; line < records.length;) {
    const found = records.indexOf(NEWLINE as number, line);
    const end = found < 0 ? records.length : found;
    const letter = records[line];
    if (end === line) record = end + 1;
    else if (letter === NAME || letter === PROVIDES || letter === INSTALL_IF) {
      for (let start = line + 2, at = start; at <= end; at++) {
        if (at < end && records[at] !== SPACE) continue;
        if (at > start)
          addTo(letter === INSTALL_IF ? watchers : providers, nameIn(records.toString('utf8', start, at)), record);
        start = at + 1;
      }
    }
    line = end + 1;
  }

  const parsed = new Map<number, Entry>();
  const entryAt = (start: number): Entry => {
    let entry = parsed.get(start);
    if (!entry) {
      const end = records.indexOf('\n\n', start);
      parsed.set(start, (entry = parseRecord(records.toString('utf8', start, end < 0 ? undefined : end))));
    }
    return entry;
  };
  return {
    providersOf: (name) => providers.get(name)?.map(entryAt) ?? [],
    watchersOf: (name) => watchers.get(name)?.map(entryAt) ?? [],
    names: () => providers.keys(),
  };
}
