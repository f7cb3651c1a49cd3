// The header structure of RPM's format, version 4, which holds both a package's metadata and its signatures.

const TYPES = { int16: 3, int32: 4, int64: 5, string: 6, binary: 7, strings: 8, translated: 9 } as const;
const WIDTHS = { int16: 2, int32: 4, int64: 8 } as const;
const MAGIC = Buffer.from('8eade80100000000', 'hex');
export const LEAD_SIZE = 96;
export const REGIONS = { signature: 62, main: 63 } as const;

type Text = string | Buffer;

/** A tag's number, type and value. A tag without a value, or with an empty list, is left out. */
export type Tag =
  | readonly [number, keyof typeof WIDTHS, readonly number[] | undefined]
  | readonly [number, 'string' | 'translated', Text | undefined]
  | readonly [number, 'strings', readonly Text[] | undefined]
  | readonly [number, 'binary', Buffer | undefined];

function words(...values: readonly number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value >>> 0, 4 * index);
  return bytes;
}

function encode([, type, value]: Tag): { bytes: Buffer; count: number; alignment: number } {
  if (type === 'binary') return { bytes: value ?? Buffer.alloc(0), count: value?.length ?? 0, alignment: 1 };
  if (type === 'string' || type === 'translated' || type === 'strings') {
    const texts = Array.isArray(value) ? value : value === undefined ? [] : [value];
    return {
      bytes: Buffer.concat(texts.flatMap((text) => [Buffer.from(text), Buffer.alloc(1)])),
      count: texts.length,
      alignment: 1,
    };
  }
  const [width, numbers] = [WIDTHS[type], (value ?? []) as readonly number[]];
  const bytes = Buffer.alloc(width * numbers.length);
  for (const [index, number] of numbers.entries())
    bytes.writeUIntBE(number, width * (index + 1) - Math.min(width, 6), Math.min(width, 6));
  return { bytes, count: numbers.length, alignment: width };
}

/** Writes a header whose tags are all in one region, which a signature covers. */
export function rpmHeader(region: number, tags: readonly Tag[]): Buffer {
  const [index, store] = [[] as Buffer[], [] as Buffer[]];
  let size = 0;
  for (const tag of tags.toSorted(([a], [b]) => a - b)) {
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
    words(region, TYPES.binary, size, 16),
    ...index,
    ...store,
    words(region, TYPES.binary, -16 * count, 16),
  ]);
}

/** The length of a header, from its first 16 bytes. */
export const headerSizeOf = (start: Buffer): number => 16 + 16 * start.readUInt32BE(8) + start.readUInt32BE(12);

/** The text of a header's tag, if it has that tag. */
export function textOfTag(header: Buffer, tag: number): string | undefined {
  const store = 16 + 16 * header.readUInt32BE(8);
  for (let entry = 16; entry < store; entry += 16) {
    const start = store + header.readUInt32BE(entry + 8);
    if (header.readUInt32BE(entry) === tag) return header.toString('utf8', start, header.indexOf(0, start));
  }
  return undefined;
}

/** The first bytes of a binary package for Linux. */
export function rpmLead(label: string): Buffer {
  const lead = Buffer.alloc(LEAD_SIZE);
  lead.write('edabeedb030000000001', 'hex');
  lead.write(label, 10, 65);
  lead.write('00010005', 76, 'hex');
  return lead;
}
