// An index of a Debian repository.
import { addTo } from '../io/groups';
import { parseParagraph } from './control';
import type { PackageEntry } from '../resolver/entry';
import { entriesOfField, nameInRelation } from './relations';

/** A DEB in an index. Its checksum is the SHA-256 of the file, or its SHA-512 if the index has only that. */
export interface DebEntry extends PackageEntry {
  readonly preDepends?: readonly string[];
  /** The entries of Conflicts and of Breaks. */
  readonly conflicts?: readonly string[];
  /** The file's path below the repository's address, decoded as UTF-8. */
  readonly filename?: string;
}

export interface DebListing {
  /** The packages that have or provide a name. */
  providersOf(name: string): readonly DebEntry[];
  essentialNames(): readonly string[];
  names(): Iterable<string>;
}

const PRIORITIES = ['extra', 'optional', 'standard', 'important', 'required'];

/** Reads a flag in any of the spellings that apt accepts. */
export const isYes = (value = ''): boolean => /^(yes|true|with|on|enable|1)$/i.test(value);

export function entryOfFields(fields: ReadonlyMap<string, string>): DebEntry {
  const list = (...names: string[]): string[] => names.flatMap((name) => entriesOfField(fields.get(name)));
  const unlessEmpty = (entries: string[]): string[] | undefined => (entries.length > 0 ? entries : undefined);
  return {
    name: fields.get('package')?.toLowerCase() ?? '',
    version: fields.get('version') ?? '',
    checksum: (fields.get('sha256') ?? fields.get('sha512'))?.toLowerCase() ?? '',
    architecture: fields.get('architecture'),
    origin: fields.get('source')?.split(' ')[0],
    installedSize: Math.round(Number(fields.get('installed-size')) * 1024) || undefined,
    depends: list('depends'),
    provides: list('provides'),
    preDepends: unlessEmpty(list('pre-depends')),
    conflicts: unlessEmpty(list('conflicts', 'breaks')),
    isEssential: isYes(fields.get('essential')) || undefined,
    priority: Math.max(0, PRIORITIES.indexOf(fields.get('priority') ?? 'optional')),
    sonames: unlessEmpty(list('pkgsmith-sonames')),
    neededSonames: unlessEmpty(list('pkgsmith-needed-sonames')),
    filename: fields.has('filename') ? Buffer.from(fields.get('filename') ?? '', 'latin1').toString() : undefined,
  };
}

export function listingOfEntries(entries: readonly DebEntry[]): DebListing {
  const byName = new Map<string, DebEntry[]>();
  for (const entry of entries)
    for (const name of new Set([entry.name, ...entry.provides.map(nameInRelation)])) addTo(byName, name, entry);
  return {
    providersOf: (name) => byName.get(name) ?? [],
    essentialNames: () => entries.filter(({ isEssential }) => isEssential).map(({ name }) => name),
    names: () => byName.keys(),
  };
}

/** A listing that leaves out some packages of another. */
export const debListingWithout = (listing: DebListing, isLeftOut: (entry: DebEntry) => boolean): DebListing => ({
  ...listing,
  providersOf: (name) => listing.providersOf(name).filter((entry) => !isLeftOut(entry)),
});

/** Builds a listing from the text of a Packages file. A paragraph is parsed only when one of its names is looked up. */
export function listingOfPackages(written: string): DebListing {
  const text = written.includes('\r') ? written.replaceAll('\r\n', '\n') : written;
  const offsets = new Map<string, number[]>();
  const essential: number[] = [];
  for (const { 1: field = '', 2: value = '', index } of text.matchAll(
    /^(Package|Provides|Essential):[ \t]*(.*(?:\n[ \t].*)*)/gim,
  )) {
    if (/^e/i.test(field)) essential.push(index);
    else for (const entry of value.split(',')) addTo(offsets, nameInRelation(entry.trim()).toLowerCase(), index);
  }
  const entries = new Map<number, DebEntry>();
  const entryAt = (offset: number): DebEntry => {
    const [start, end] = [text.lastIndexOf('\n\n', offset) + 1, text.indexOf('\n\n', offset)];
    const entry = entries.get(start) ?? entryOfFields(parseParagraph(text.slice(start, end < 0 ? undefined : end)));
    entries.set(start, entry);
    return entry;
  };
  return {
    providersOf: (name) => [...new Set(offsets.get(name)?.map(entryAt))],
    essentialNames: () => essential.map(entryAt).flatMap(({ name, isEssential }) => (isEssential ? name : [])),
    names: () => offsets.keys(),
  };
}
