// Does the work of `objcopy --only-keep-debug`, `strip` and `--add-gnu-debuglink`, for files of any architecture.
import { writeFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { ElfFile, HEADER, SECTION, SEGMENT, type Section } from './layout';
import { eachChunk, withFile } from '../../../lib/io/files';

const [EXECUTABLE, SHARED_OBJECT] = [2, 3];
const [PROGBITS, SYMBOL_TABLE, STRING_TABLE, NOTE, NO_BITS] = [1, 2, 3, 7, 8];
const [UNUSED_SEGMENT, INTERPRETER_SEGMENT, TABLE_SEGMENT] = [0, 3, 6];
const ALLOCATED = 2;
const LINK_TITLE = '.gnu_debuglink';
const EMPTY_SECTION = {
  name: 0,
  type: 0,
  flags: 0,
  address: 0,
  offset: 0,
  size: 0,
  link: 0,
  info: 0,
  alignment: 0,
  entrySize: 0,
  title: '',
};

const isLoaded = ({ flags }: Section): boolean => (flags & ALLOCATED) !== 0;
const isDebug = (section: Section): boolean => !isLoaded(section) && /^\.z?debug/.test(section.title);

class Output {
  size = 0;
  crc = 0;

  constructor(
    private readonly source: ElfFile,
    private readonly descriptor: number,
  ) {}

  append(bytes: Buffer): void {
    writeFileSync(this.descriptor, bytes);
    this.size += bytes.length;
    this.crc = crc32(bytes, this.crc);
  }

  copy(start: number, end: number): void {
    eachChunk(this.source.descriptor, (piece) => this.append(piece), start, end);
  }

  /**
   * Writes a file in this order: the header, the bytes up to `start`, each section that has content, the section table.
   * The bytes up to `start` are those of the source, unless `segmentTable` is given.
   */
  layOut(
    sections: readonly Section[],
    start: number,
    content: (section: Section) => Buffer | 'copy' | undefined,
    header: object,
    segmentTable?: Buffer,
  ): void {
    const align = (offset: number): number => Math.ceil(offset / 8) * 8;
    let end = start;
    const placed = sections.map((section) => {
      const bytes = content(section);
      if (!bytes) return { section, from: 0, bytes };
      const moved = { ...section, offset: align(end), size: bytes === 'copy' ? section.size : bytes.length };
      end = moved.offset + moved.size;
      return { section: moved, from: section.offset, bytes };
    });
    const { source } = this;
    this.append(
      source.write(Buffer.from(source.head), HEADER, {
        ...header,
        sectionsAt: align(end),
        sectionCount: sections.length,
      }),
    );
    if (segmentTable) this.append(segmentTable);
    else this.copy(source.head.length, start);
    for (const { section, from, bytes } of placed.filter((one) => one.bytes)) {
      this.append(Buffer.alloc(section.offset - this.size));
      if (bytes === 'copy') this.copy(from, from + section.size);
      else this.append(bytes as Buffer);
    }
    this.append(Buffer.alloc(align(end) - this.size));
    for (const { section } of placed)
      this.append(source.write(Buffer.alloc(source.header.sectionSize), SECTION, section));
  }
}

export function hasDebugInfo(path: Buffer): boolean {
  return withFile(path, 'r', (descriptor) => {
    try {
      const file = ElfFile.open(descriptor);
      if (!file || ![EXECUTABLE, SHARED_OBJECT].includes(file.header.type) || file.segments().length === 0)
        return false;
      const sections = file.sections();
      for (const { type, offset, size } of sections) if (type !== NO_BITS && size > 0) file.read(offset + size - 1, 1);
      return sections.some(isDebug);
    } catch (error) {
      if (error instanceof RangeError) return false;
      throw error;
    }
  });
}

/**
 * Copies the table of segments, and gives each segment no bytes in the file. elfutils, and so systemd-coredump, needs the
 * segments' addresses to relate the debug data to the program.
 */
function emptySegmentsOf(file: ElfFile): Buffer {
  const { segmentsAt, segmentCount, segmentSize } = file.header;
  const table = file.read(segmentsAt, segmentCount * segmentSize);
  for (const [index, segment] of file.segments().entries()) {
    // readelf reports an error if one of these two segments is empty.
    const type = [INTERPRETER_SEGMENT, TABLE_SEGMENT].includes(segment.type) ? UNUSED_SEGMENT : segment.type;
    file.write(table.subarray(index * segmentSize), SEGMENT, { type, offset: 0, size: 0 });
  }
  return table;
}

/**
 * Writes a program's debug data to `debugPath`, and the stripped program to `strippedPath`. The stripped program's
 * `.gnu_debuglink` names `linkName`.
 */
export function separateDebugInfo(path: Buffer, debugPath: Buffer, strippedPath: string, linkName: Buffer): void {
  withFile(path, 'r', (descriptor) => {
    const file = ElfFile.open(descriptor) as ElfFile;
    const sections = file.sections();
    const crc = withFile(debugPath, 'w', (target) => {
      const output = new Output(file, target);
      const outline = sections.map((section) =>
        isLoaded(section) && section.type !== NOTE ? { ...section, type: NO_BITS } : section,
      );
      const [table, segmentsAt] = [emptySegmentsOf(file), file.head.length];
      const content = ({ type }: Section): 'copy' | undefined => (type === NO_BITS || type === 0 ? undefined : 'copy');
      output.layOut(outline, segmentsAt + table.length, content, { segmentsAt }, table);
      return output.crc;
    });
    withFile(strippedPath, 'w', (target) => writeStripped(file, sections, new Output(file, target), linkName, crc));
  });
}

function writeStripped(
  file: ElfFile,
  sections: readonly Section[],
  output: Output,
  linkName: Buffer,
  crc: number,
): void {
  const namesTable = sections[file.header.namesIndex] as Section;
  const symbolNames = sections.filter(({ type }) => type === SYMBOL_TABLE).map(({ link }) => sections[link]);
  const isDropped = (section: Section): boolean =>
    section === namesTable ||
    isDebug(section) ||
    section.title === LINK_TITLE ||
    (!isLoaded(section) && (section.type === SYMBOL_TABLE || symbolNames.includes(section)));
  // Dynamic symbols refer to sections by index, so every section up to the last loaded one must keep its index. A
  // dropped section in that range becomes an empty one.
  const numbered = sections.findLastIndex(isLoaded) + 1;
  const kept = sections.flatMap((section, index) =>
    !isDropped(section) ? [section] : index < numbered ? [EMPTY_SECTION] : [],
  );

  const names = Buffer.concat([file.read(namesTable.offset, namesTable.size), Buffer.from(`${LINK_TITLE}\0`)]);
  const link = Buffer.concat([linkName], Math.ceil((linkName.length + 1) / 4) * 4 + 4);
  link[file.isLittleEndian ? 'writeUInt32LE' : 'writeUInt32BE'](crc, link.length - 4);
  const linkSection = { ...EMPTY_SECTION, name: namesTable.size, type: PROGBITS, alignment: 4 };
  const namesSection = { ...namesTable, type: STRING_TABLE };
  const content = (section: Section): Buffer | 'copy' | undefined => {
    if (section === linkSection || section === namesSection) return section === linkSection ? link : names;
    return isLoaded(section) || section.type === 0 || section.type === NO_BITS ? undefined : 'copy';
  };
  const loadedEnd = Math.max(file.head.length, ...file.segments().map(({ offset, size }) => offset + size));
  output.layOut([...kept, linkSection, namesSection], loadedEnd, content, { namesIndex: kept.length + 1 });
}
