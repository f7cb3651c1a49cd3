// The symbols and symbol versions by which an ELF file links to libraries.
import { readAt, withFile } from '../../../lib/io/files';
import type { FileReport, PackageReport } from '../../../packaging/contract/specs';
import { ElfFile, textAt } from './layout';

const TYPES = {
  hash: 5,
  symbols: 11,
  gnuHash: 0x6ffffff6,
  defined: 0x6ffffffd,
  needed: 0x6ffffffe,
  versions: 0x6fffffff,
} as const;
const SHARED_OBJECT = 3;
const IS_BASE = 1;

export interface ElfSymbols {
  readonly is64: boolean;
  readonly isShared: boolean;
  readonly hasOnlyGnuHash: boolean;
  /**
   * The symbols that the file imports from libraries, as NAME@VERSION. An unversioned symbol has the version `Base`.
   */
  readonly imported: readonly string[];
  readonly neededVersions: readonly { readonly library: string; readonly version: string }[];
  readonly definedVersions: readonly string[];
}

function symbolsOf(file: ElfFile): ElfSymbols {
  const sections = file.sections();
  const tableOf = (type: number): { bytes: Buffer; name: (offset: number) => string } => {
    const section = sections.find((one) => one.type === type);
    const strings = section && type !== TYPES.versions ? sections[section.link] : undefined;
    const [bytes, names] = [section, strings].map((one) =>
      readAt(file.descriptor, one?.offset ?? 0, Math.min(one?.size ?? 0, 2 ** 28)),
    ) as [Buffer, Buffer];
    return { bytes, name: (offset) => textAt(names, offset) };
  };
  const number = (bytes: Buffer, at: number, size: number): number =>
    file.isLittleEndian ? bytes.readUIntLE(at, size) : bytes.readUIntBE(at, size);
  /** The offsets of a chain of records, each of which gives the distance to the next. */
  const chain = (bytes: Buffer, start: number, nextAt: number): number[] => {
    const offsets: number[] = [];
    for (let at = start, step = 1; step > 0 && at < bytes.length; at += step = number(bytes, at + nextAt, 4))
      offsets.push(at);
    return offsets;
  };
  const [needed, defined, symbols, versions] = [
    tableOf(TYPES.needed),
    tableOf(TYPES.defined),
    tableOf(TYPES.symbols),
    tableOf(TYPES.versions),
  ];
  const neededVersions = chain(needed.bytes, 0, 12).flatMap((at) =>
    chain(needed.bytes, at + number(needed.bytes, at + 8, 4), 12).map((entry) => ({
      library: needed.name(number(needed.bytes, at + 4, 4)),
      version: needed.name(number(needed.bytes, entry + 8, 4)),
      index: number(needed.bytes, entry + 6, 2),
    })),
  );
  const byIndex = new Map(neededVersions.map(({ index, version }) => [index, version]));
  const [size, sectionAt] = file.is64 ? [24, 6] : [16, 14];
  const imported: string[] = [];
  for (let index = 1; (index + 1) * size <= symbols.bytes.length; index++) {
    // A variable with a copy relocation is defined in this file, but still has its library's version, and so counts as
    // imported.
    const version = versions.bytes.length > 0 ? byIndex.get(number(versions.bytes, 2 * index, 2) & 0x7fff) : undefined;
    if (version ?? number(symbols.bytes, index * size + sectionAt, 2) === 0)
      imported.push(`${symbols.name(number(symbols.bytes, index * size, 4))}@${version ?? 'Base'}`);
  }
  const has = (type: number): boolean => sections.some((one) => one.type === type);
  return {
    is64: file.is64,
    isShared: file.header.type === SHARED_OBJECT,
    hasOnlyGnuHash: has(TYPES.gnuHash) && !has(TYPES.hash),
    imported,
    neededVersions,
    definedVersions: chain(defined.bytes, 0, 16)
      .filter((at) => (number(defined.bytes, at + 2, 2) & IS_BASE) === 0)
      .map((at) => defined.name(number(defined.bytes, at + number(defined.bytes, at + 12, 4), 4))),
  };
}

export interface LinkedFile {
  readonly report: FileReport;
  readonly symbols: ElfSymbols;
}

/**
 * Reads the symbols of each ELF file that is built for the package's own architecture. A damaged file is an error,
 * because its dependencies would be missed.
 */
export function linkedFiles(root: string, { files }: PackageReport): LinkedFile[] {
  return files
    .filter(({ libraries }) => libraries !== undefined)
    .map((report) => {
      try {
        return {
          report,
          symbols: withFile(`${root}/${report.path}`, 'r', (descriptor) =>
            symbolsOf(ElfFile.open(descriptor) as ElfFile),
          ),
        };
      } catch (error) {
        throw new Error(`cannot read the symbols of ${report.path}: ${(error as Error).message}`, { cause: error });
      }
    });
}
