import { ElfFile, textAt } from './layout';
import { readAt, withFile } from '../../../lib/io/files';

const [LOAD, DYNAMIC, INTERPRETER] = [1, 2, 3];
const [NEEDED, STRING_TABLE, SONAME, RPATH, RUNPATH] = [1, 5, 14, 15, 29];
const LONGEST_STRING = 16 * 1024;
const MOST_NEEDED = 1000;

export interface Elf {
  /** The machine's number, word size and byte order, such as `62/64/le`. */
  readonly architecture: string;
  readonly interpreter?: string;
  readonly soname?: string;
  readonly needed: readonly string[];
  readonly runpath: readonly string[];
}

const ARCHITECTURES = new Map(
  Object.entries({
    x86_64: '62/64/le',
    aarch64: '183/64/le',
    i686: '3/32/le',
    armv5: '40/32/le',
    armv6: '40/32/le',
    armv7: '40/32/le',
    loongarch64: '258/64/le',
    mips64: '8/64/be',
    mips64el: '8/64/le',
    powerpc64: '21/64/be',
    powerpc64le: '21/64/le',
    riscv64: '243/64/le',
    s390x: '22/64/be',
  }),
);

export const architectureOf = (machine: string): string | undefined => ARCHITECTURES.get(machine);

/** Reads the architecture from the first 20 bytes of an ELF file. For any other bytes the result is undefined. */
export function architectureInHeader(head: Buffer): string | undefined {
  if (head.length < 20 || head.toString('latin1', 0, 4) !== '\x7fELF') return undefined;
  const isLittleEndian = head[5] === 1;
  const machine = isLittleEndian ? head.readUInt16LE(18) : head.readUInt16BE(18);
  return `${machine}/${head[4] === 2 ? 64 : 32}/${isLittleEndian ? 'le' : 'be'}`;
}

export function describeArchitecture(architecture: string): string {
  return [...ARCHITECTURES].findLast(([, known]) => known === architecture)?.[0] ?? `ELF machine ${architecture}`;
}

/**
 * Reads an ELF file's architecture and dynamic linking information, or returns undefined for any other file. For a
 * damaged file, only the architecture is known.
 */
export function readElf(path: Buffer | string): Elf | undefined {
  return withFile(path, 'r', (descriptor) => {
    const file = ElfFile.open(descriptor);
    if (!file) return undefined;
    const architecture = architectureInHeader(file.head) as string;
    try {
      return { architecture, ...linkage(file) };
    } catch (error) {
      if (error instanceof RangeError) return { architecture, needed: [], runpath: [] };
      throw error;
    }
  });
}

/** Reads the linkage from the segments, as the loader does, because a file need not have sections. */
function linkage(file: ElfFile): Omit<Elf, 'architecture'> {
  const segments = file.segments();
  const ofType = (wanted: number): (typeof segments)[number] | undefined =>
    segments.find(({ type, size }) => type === wanted && size > 0);
  const stringAt = (offset: number): string =>
    textAt(
      Number.isSafeInteger(offset + LONGEST_STRING) ? readAt(file.descriptor, offset, LONGEST_STRING) : Buffer.alloc(0),
      0,
    );
  const [dynamic, interpreter] = [ofType(DYNAMIC), ofType(INTERPRETER)];
  const entries = dynamic ? file.dynamicEntries(dynamic.offset, dynamic.size) : [];
  const table = entries.find(({ tag }) => tag === STRING_TABLE)?.value ?? -1;
  const holder = segments.find(
    ({ type, address, size }) => type === LOAD && address <= table && table < address + size,
  );
  const strings = (wanted: number): string[] =>
    holder
      ? entries
          .filter(({ tag }) => tag === wanted)
          .slice(0, MOST_NEEDED)
          .map(({ value }) => stringAt(table - holder.address + holder.offset + value))
          .filter(Boolean)
      : [];
  return {
    interpreter: (interpreter && stringAt(interpreter.offset)) || undefined,
    soname: strings(SONAME)[0],
    needed: strings(NEEDED),
    runpath: (strings(RUNPATH)[0] ?? strings(RPATH)[0])?.split(':') ?? [],
  };
}
