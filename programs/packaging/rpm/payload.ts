// The payload of an RPM: a cpio archive of its files.
import { readlinkSync } from 'node:fs';
import { linkKeyOf, type PackedFile } from '../../../lib/apk/package-writer';
import { piecesOf } from '../../../lib/io/files';
import { modeBeforeScript } from './owner-script';

/** The largest file size in standard cpio. A larger file needs RPM's own variant of the format. */
export const LARGEST_PLAIN = 2 ** 32 - 1;

/** Puts sizes in the header's 32-bit tag if they all fit, and otherwise in its 64-bit tag. */
export const sizeTags = (sizes: number[]): { short: number[] } | { long: number[] } =>
  sizes.some((size) => size > LARGEST_PLAIN) ? { long: sizes } : { short: sizes };

const aligned = (size: number): Buffer => Buffer.alloc((4 - (size % 4)) % 4);
const hex = (value: number): string => value.toString(16).padStart(8, '0');

export interface RpmFile {
  readonly file: PackedFile;
  /** The file's index in the file lists of the RPM header. */
  readonly index: number;
  /** The files that are hard links to each other, this one included. */
  readonly links: readonly RpmFile[];
  readonly target?: Buffer;
  readonly size: number;
}

export function rpmFilesOf(files: readonly PackedFile[]): RpmFile[] {
  const sets = new Map<string, RpmFile[]>();
  return files
    .toSorted((a, b) => Buffer.compare(a.raw, b.raw))
    .map((file, index) => {
      const links = sets.get(linkKeyOf(file)) ?? [];
      const target = file.stat.isSymbolicLink() ? readlinkSync(file.full, 'buffer') : undefined;
      const entry = {
        file,
        index,
        links,
        target,
        size: target?.length ?? (file.stat.isFile() ? Number(file.stat.size) : 0),
      };
      sets.set(linkKeyOf(file), links);
      links.push(entry);
      return entry;
    });
}

export const inodeOf = ({ links }: RpmFile): number => (links[0]?.index ?? 0) + 1;

function cpioHeader(
  name: Buffer,
  [inode, mode, links, time, size]: readonly [number, number, number, number, number],
): Buffer {
  const fields = [inode, mode, 0, 0, links, time, size, 0, 0, 0, 0, name.length + 1, 0].map(hex).join('');
  return Buffer.concat([Buffer.from(`070701${fields}`), name, Buffer.alloc(1), aligned(110 + name.length + 1)]);
}

export function* payloadOf(entries: readonly RpmFile[], isLarge: boolean): Generator<Buffer> {
  // Hard links come last, each set together, and only the last name of a set has the content.
  const linked = entries.flatMap((entry) => (entry.links.length > 1 && entry.links[0] === entry ? entry.links : []));
  for (const entry of [...entries.filter(({ links }) => links.length === 1), ...linked]) {
    const { file, index, links, target } = entry;
    const size = links.at(-1) === entry ? entry.size : 0;
    yield isLarge
      ? Buffer.from(`07070X${hex(index)}\0\0`)
      : cpioHeader(Buffer.concat([Buffer.from('./'), file.raw]), [
          inodeOf(entry),
          modeBeforeScript(file),
          links.length,
          file.time,
          size,
        ]);
    if (size > 0) yield* target ? [target] : piecesOf(file.full);
    yield aligned(size);
  }
  yield cpioHeader(Buffer.from('TRAILER!!!'), [0, 0, 1, 0, 0]);
}
