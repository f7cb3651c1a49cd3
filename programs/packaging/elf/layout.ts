import { readAt } from '../../../lib/io/files';

/**
 * The largest read that is allowed, as a guard against damaged files. No real table or string is anywhere near this
 * size.
 */
const LARGEST_TABLE = 16 * 1024 * 1024;

/** For each field: its offset in 32-bit files, in 64-bit files, and its size, where 0 is a machine word. */
type Layout<Name extends string> = Readonly<Record<Name, readonly [number, number, number]>>;

export const HEADER = {
  type: [16, 16, 2],
  machine: [18, 18, 2],
  segmentsAt: [28, 32, 0],
  sectionsAt: [32, 40, 0],
  segmentSize: [42, 54, 2],
  segmentCount: [44, 56, 2],
  sectionSize: [46, 58, 2],
  sectionCount: [48, 60, 2],
  namesIndex: [50, 62, 2],
} as const;
export const SEGMENT = { type: [0, 0, 4], offset: [4, 8, 0], address: [8, 16, 0], size: [16, 32, 0] } as const;
export const SECTION = {
  name: [0, 0, 4],
  type: [4, 4, 4],
  flags: [8, 8, 0],
  address: [12, 16, 0],
  offset: [16, 24, 0],
  size: [20, 32, 0],
  link: [24, 40, 4],
  info: [28, 44, 4],
  alignment: [32, 48, 0],
  entrySize: [36, 56, 0],
} as const;
const DYNAMIC_ENTRY = { tag: [0, 0, 0], value: [4, 8, 0] } as const;

export type Fields<L> = Record<keyof L, number>;
export type Section = Fields<typeof SECTION> & { readonly title: string };

/** The tables of an ELF file of either size and byte order. Reading past the file's end throws a RangeError. */
export class ElfFile {
  readonly is64: boolean;
  readonly isLittleEndian: boolean;
  readonly header: Fields<typeof HEADER>;

  private constructor(
    readonly descriptor: number,
    readonly head: Buffer,
  ) {
    [this.is64, this.isLittleEndian] = [head[4] === 2, head[5] === 1];
    this.header = this.parse(head, HEADER);
  }

  static open(descriptor: number): ElfFile | undefined {
    const head = readAt(descriptor, 0, 64);
    const isElf = /^\x7fELF[\x01\x02]{2}/.test(head.toString('latin1')) && head.length >= (head[4] === 2 ? 64 : 52);
    return isElf ? new ElfFile(descriptor, head) : undefined;
  }

  read(offset: number, length: number): Buffer {
    const bytes =
      length <= LARGEST_TABLE && Number.isSafeInteger(offset + length)
        ? readAt(this.descriptor, offset, length)
        : undefined;
    if (bytes?.length !== length) throw new RangeError('the ELF file is cut short');
    return bytes;
  }

  segments(): Fields<typeof SEGMENT>[] {
    return this.table(this.header.segmentsAt, this.header.segmentCount, this.header.segmentSize, SEGMENT);
  }

  sections(): Section[] {
    const sections = this.table(this.header.sectionsAt, this.header.sectionCount, this.header.sectionSize, SECTION);
    const table = sections[this.header.namesIndex];
    const names = table ? this.read(table.offset, table.size) : Buffer.alloc(0);
    return sections.map((section) => ({ ...section, title: textAt(names, section.name) }));
  }

  dynamicEntries(offset: number, size: number): Fields<typeof DYNAMIC_ENTRY>[] {
    const entrySize = this.is64 ? 16 : 8;
    const entries = this.table(offset, Math.min(Math.floor(size / entrySize), 0xffff), entrySize, DYNAMIC_ENTRY);
    const end = entries.findIndex(({ tag }) => tag === 0);
    return end < 0 ? entries : entries.slice(0, end);
  }

  /** Sets fields in these bytes, and returns them. */
  write<Name extends string>(
    bytes: Buffer,
    layout: Layout<Name>,
    values: Partial<Record<NoInfer<Name>, number>>,
  ): Buffer {
    for (const name of Object.keys(layout) as Name[]) {
      const [[at, size], value] = [this.locate(layout[name]), values[name]];
      if (value === undefined) continue;
      if (size === 8) bytes[this.isLittleEndian ? 'writeBigUInt64LE' : 'writeBigUInt64BE'](BigInt(value), at);
      else bytes[this.isLittleEndian ? 'writeUIntLE' : 'writeUIntBE'](value, at, size);
    }
    return bytes;
  }

  private table<Name extends string>(
    offset: number,
    count: number,
    size: number,
    layout: Layout<Name>,
  ): Record<Name, number>[] {
    const bytes = this.read(count > 0 ? offset : 0, count * size);
    return Array.from({ length: count }, (_, index) =>
      this.parse(bytes.subarray(index * size, (index + 1) * size), layout),
    );
  }

  private parse<Name extends string>(bytes: Buffer, layout: Layout<Name>): Record<Name, number> {
    const values = (Object.keys(layout) as Name[]).map((name) => {
      const [at, size] = this.locate(layout[name]);
      if (size === 8)
        return [name, Number(this.isLittleEndian ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at))];
      return [name, this.isLittleEndian ? bytes.readUIntLE(at, size) : bytes.readUIntBE(at, size)];
    });
    return Object.fromEntries(values) as Record<Name, number>;
  }

  private locate([at32, at64, size]: readonly [number, number, number]): [number, number] {
    return [this.is64 ? at64 : at32, size || (this.is64 ? 8 : 4)];
  }
}

const LONGEST_TEXT = 65536;

export function textAt(table: Buffer, offset: number): string {
  const rest = table.subarray(offset, offset + LONGEST_TEXT);
  return rest.toString('utf8', 0, rest.includes(0) ? rest.indexOf(0) : rest.length);
}
