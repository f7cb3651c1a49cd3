// A debugger finds a program's debug data by the build id that the linker has put into both.
import type { PackedFile } from '../../../lib/apk/package-writer';
import { type FileEntry, withFile } from '../../../lib/io/files';
import { ElfFile } from '../elf/layout';
import { madeFile } from './made-files';

const DEBUG_FOLDER = 'usr/lib/debug/';
export const BUILD_ID_FOLDER = `${DEBUG_FOLDER}.build-id/`;
/** The sizes of a note's header and of its owner's name, `GNU`, which come before the id. */
const ID_OFFSET = 16;

function buildIdOf({ full }: FileEntry): string | undefined {
  return withFile(full, 'r', (descriptor) => {
    try {
      const elf = ElfFile.open(descriptor);
      const note = elf?.sections().find(({ title }) => title === '.note.gnu.build-id');
      const bytes = note && elf?.read(note.offset, note.size);
      const length = elf?.isLittleEndian ? bytes?.readUInt32LE(4) : bytes?.readUInt32BE(4);
      return length && length > 1 ? bytes?.toString('hex', ID_OFFSET, ID_OFFSET + length) : undefined;
    } catch (error) {
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  });
}

/** Maps each build id to the first file of debug data that has it. */
export function debugFilesById(files: readonly PackedFile[]): Map<string, PackedFile> {
  const found = files
    .filter(({ path, stat }) => stat.isFile() && path.startsWith(DEBUG_FOLDER) && path.endsWith('.debug'))
    .flatMap((file) => [buildIdOf(file) ?? []].flat().map((id) => [id, file] as const));
  return new Map(found.reverse().sort(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0)));
}

/** Makes the symlinks from usr/lib/debug/.build-id to the files of debug data. */
export const buildIdLinks = (files: readonly PackedFile[]): PackedFile[] =>
  Array.from(debugFilesById(files), ([id, { raw, time }]) => {
    const target = Buffer.concat([Buffer.from('../../'), raw.subarray(DEBUG_FOLDER.length)]);
    return madeFile(`${BUILD_ID_FOLDER}${id.slice(0, 2)}/${id.slice(2)}.debug`, { target }, { time });
  });
