// Writes the two unsigned sections of a package.
import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream, readlinkSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip, gzipSync } from 'node:zlib';
import { asRecords, type Attributes } from '../io/attributes';
import { type FileEntry, hashFile, modeOf } from '../io/files';
import { END_OF_ARCHIVE, padding, type TarEntry, tarFile, tarHeader } from '../io/tar';
import { formatPackageInfo, type PackageInfo } from './package-info';
import { CHECKSUM_RECORD } from './sections';

/** A file, with the owner and the attributes that it gets in the package. */
export interface PackedFile extends FileEntry {
  readonly time: number;
  readonly owner?: TarEntry['owner'];
  readonly ownerNames?: TarEntry['ownerNames'];
  /** Whether `ownerNames` are accounts that the package creates. The numbers of `owner` are then only a fallback. */
  readonly isOwnedByName?: boolean;
  readonly attributes?: Attributes;
}

/** Returns a key that two files share exactly if they are hard links to each other. */
export const linkKeyOf = ({ stat, raw }: PackedFile): string =>
  stat.isFile() && stat.nlink > 1n ? `${stat.dev} ${stat.ino}` : raw.toString('latin1') + '\0';

function specialEntry({ stat }: FileEntry): Pick<TarEntry, 'type' | 'device'> {
  const [major, minor] = [(stat.rdev >> 8n) & 0xfffn, (stat.rdev & 0xffn) | ((stat.rdev >> 12n) & 0xfff00n)];
  return {
    type: stat.isCharacterDevice() ? 'character' : stat.isBlockDevice() ? 'block' : 'fifo',
    device: [Number(major), Number(minor)],
  };
}

async function* dataArchive(entries: readonly PackedFile[]): AsyncGenerator<Buffer> {
  const firstLinks = new Map<string, { path: Buffer; checksum: Buffer }>();
  for (const entry of entries) {
    const { raw, full, stat, time, owner, ownerNames } = entry;
    const records = asRecords(entry.attributes ?? new Map());
    const common = { path: raw, mode: modeOf(entry), time, owner, ownerNames, records };
    const first = firstLinks.get(linkKeyOf(entry));
    if (stat.isDirectory()) {
      yield tarHeader({ ...common, type: 'directory', path: Buffer.concat([raw, Buffer.from('/')]) });
    } else if (stat.isSymbolicLink()) {
      const link = readlinkSync(full, 'buffer');
      records.set(CHECKSUM_RECORD, Buffer.from(createHash('sha1').update(link).digest('hex')));
      yield tarHeader({ ...common, type: 'symlink', link });
    } else if (!stat.isFile()) {
      yield tarHeader({ ...common, ...specialEntry(entry) });
    } else {
      const checksum = first?.checksum ?? Buffer.from(hashFile(full, 'sha1'));
      records.set(CHECKSUM_RECORD, checksum);
      yield tarHeader(
        first
          ? { ...common, type: 'hardlink', link: first.path }
          : { ...common, type: 'file', size: Number(stat.size) },
      );
      if (first) continue;
      firstLinks.set(linkKeyOf(entry), { path: raw, checksum });
      yield* createReadStream(full) as AsyncIterable<Buffer>;
      yield padding(Number(stat.size));
    }
  }
  yield END_OF_ARCHIVE;
}

/** Writes the data section to a file. Returns the size and the hash for .PKGINFO. */
export async function writeData(
  files: readonly PackedFile[],
  path: string,
): Promise<{ size: number; datahash: string }> {
  await pipeline(dataArchive(files), createGzip(), createWriteStream(path));
  const sizes = new Map(
    files.filter(({ stat }) => !stat.isDirectory()).map((file) => [linkKeyOf(file), Number(file.stat.size)]),
  );
  const size = [...sizes.values()].reduce((sum, one) => sum + one, 0);
  // A size of zero tells apk that there is nothing to download.
  return { size: Math.max(files.length > 0 ? 1 : 0, size), datahash: hashFile(path, 'sha256') };
}

/** Makes a package's control section. `scripts` maps each script's name, such as `post-install`, to its text. */
export function controlSection(info: PackageInfo, scripts: Readonly<Record<string, string>> = {}): Buffer {
  return gzipSync(
    Buffer.concat([
      tarFile('.PKGINFO', Buffer.from(formatPackageInfo(info)), info.builddate),
      ...Object.entries(scripts).map(([name, text]) => tarFile(`.${name}`, Buffer.from(text), info.builddate, 0o755)),
    ]),
  );
}
