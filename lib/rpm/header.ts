// The header structure of RPM's format, version 4, which holds both a package's metadata and its signatures.
import { TAGS } from './tags';

const TYPES = { int16: 3, int32: 4, int64: 5, string: 6, binary: 7, strings: 8, translated: 9 } as const;
const WIDTHS = { int16: 2, int32: 4, int64: 8 } as const;
const MAGIC = Buffer.from('8eade80100000000', 'hex');
export const LEAD_SIZE = 96;
const REGIONS = { signature: 62, main: 63 } as const;

type Text = string | Buffer;

interface ValueTypes extends Record<keyof typeof WIDTHS, readonly number[]> {
  string: Text;
  translated: Text;
  strings: readonly Text[];
  binary: Buffer;
}
type Tag = readonly [number, keyof ValueTypes];
type Group = { readonly [name: string]: Tag | Group };
type Values<Tags> = Tags extends Tag ? ValueTypes[Tags[1]] : { readonly [Name in keyof Tags]?: Values<Tags[Name]> };

/** The values of a header's tags, by name. A tag without a value, or with an empty list, is left out. */
export type Header<Region extends keyof typeof TAGS = 'main'> = Values<(typeof TAGS)[Region]>;
type Entry = { [Type in keyof ValueTypes]: [number, Type, ValueTypes[Type]] }[keyof ValueTypes];

function entriesOf(tags: Tag | Group, value: unknown): Entry[] {
  if (value === undefined) return [];
  if (Array.isArray(tags)) return [[tags[0], tags[1], value] as Entry];
  return Object.entries(tags as Group).flatMap(([name, inner]) =>
    entriesOf(inner, (value as Record<string, unknown>)[name]),
  );
}

function words(...values: readonly number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value >>> 0, 4 * index);
  return bytes;
}

function encode([, type, value]: Entry): { bytes: Buffer; count: number; alignment: number } {
  if (type === 'binary') return { bytes: value, count: value.length, alignment: 1 };
  if (type === 'string' || type === 'translated' || type === 'strings') {
    const texts = type === 'strings' ? value : [value];
    const bytes = Buffer.concat(texts.flatMap((text) => [Buffer.from(text), Buffer.alloc(1)]));
    return { bytes, count: texts.length, alignment: 1 };
  }
  const width = WIDTHS[type];
  const bytes = Buffer.alloc(width * value.length);
  for (const [index, number] of value.entries())
    bytes.writeUIntBE(number, width * (index + 1) - Math.min(width, 6), Math.min(width, 6));
  return { bytes, count: value.length, alignment: width };
}

/** Writes a header whose tags are all in one region, which a signature covers. */
export function rpmHeader<Region extends keyof typeof TAGS>(region: Region, values: Header<Region>): Buffer {
  const [index, store] = [[] as Buffer[], [] as Buffer[]];
  let size = 0;
  for (const tag of entriesOf(TAGS[region], values).sort(([a], [b]) => a - b)) {
    const { bytes, count, alignment } = encode(tag);
    if (count === 0) continue;
    const gap = (alignment - (size % alignment)) % alignment;
    index.push(words(tag[0], TYPES[tag[1]], size + gap, count));
    store.push(Buffer.alloc(gap), bytes);
    size += gap + bytes.length;
  }
  const count = index.length + 1;
  return Buffer.concat([
    MAGIC,
    words(count, size + 16),
    words(REGIONS[region], TYPES.binary, size, 16),
    ...index,
    ...store,
    words(REGIONS[region], TYPES.binary, -16 * count, 16),
  ]);
}

/** The length of a header, from its first 16 bytes. */
export const headerSizeOf = (start: Buffer): number => 16 + 16 * start.readUInt32BE(8) + start.readUInt32BE(12);

/** The offset of a tag's value in a header, and the number of its items. */
function findTag(header: Buffer, [tag]: Tag): { start: number; count: number } | undefined {
  const store = 16 + 16 * header.readUInt32BE(8);
  for (let entry = 16; entry < store; entry += 16)
    if (header.readUInt32BE(entry) === tag)
      return { start: store + header.readUInt32BE(entry + 8), count: header.readUInt32BE(entry + 12) };
  return undefined;
}

/** The text of a header's tag, if it has that tag. */
export function textOfTag(header: Buffer, tag: readonly [number, 'string']): string | undefined {
  const found = findTag(header, tag);
  return found && header.toString('utf8', found.start, header.indexOf(0, found.start));
}

export function bytesOfTag(header: Buffer, tag: readonly [number, 'binary']): Buffer | undefined {
  const found = findTag(header, tag);
  return found && header.subarray(found.start, found.start + found.count);
}

/** The first number of a header's tag, if it has that tag. */
export function numberOfTag(header: Buffer, tag: readonly [number, 'int32' | 'int64']): number | undefined {
  const found = findTag(header, tag);
  return found && (tag[1] === 'int32' ? header.readUInt32BE(found.start) : Number(header.readBigUInt64BE(found.start)));
}

/** The first bytes of a binary package for Linux. */
export function rpmLead(label: string): Buffer {
  const lead = Buffer.alloc(LEAD_SIZE);
  lead.write('edabeedb030000000001', 'hex');
  lead.write(label, 10, 65);
  lead.write('00010005', 76, 'hex');
  return lead;
}
