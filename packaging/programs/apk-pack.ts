// Writes the two unsigned members of an APK v2 package, and what its index needs to know.
import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream, readlinkSync, writeFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip, gzipSync } from 'node:zlib';
import { END_OF_ARCHIVE, padding, type TarEntry, tarFile, tarHeader } from '../../io/tar';
import { readAttributes } from './attributes';
import { type FileEntry, hashFile, modeOf, toJson, walk } from '../../io/files';
import { fullVersion, isApkName } from '../contract/names';
import { readCleanReport } from './scan/report';
import type { PackageReport, PackSpec } from '../contract/specs';

export const PARTS = { control: 'control.tar.gz', data: 'data.tar.gz', info: 'info.json' } as const;
const CHECKSUM_RECORD = 'APK-TOOLS.checksum.SHA1';

/** The fields of .PKGINFO, in its order. */
export interface PackageInfo {
  readonly pkgname: string;
  readonly pkgver: string;
  readonly arch: string;
  readonly size: number;
  readonly origin: string;
  readonly pkgdesc: string;
  readonly url?: string;
  readonly builddate: number;
  readonly license?: string;
  readonly depend: readonly string[];
  readonly provides: readonly string[];
  readonly datahash: string;
}

const secondsOf = ({ stat }: FileEntry): number => Number(stat.mtimeMs / 1000n);
const oneLine = (text: string | undefined): string | undefined => text?.replace(/\s+/g, ' ').trim();

function specialEntry({ stat }: FileEntry): Pick<TarEntry, 'type' | 'device'> {
  const [major, minor] = [(stat.rdev >> 8n) & 0xfffn, (stat.rdev & 0xffn) | ((stat.rdev >> 12n) & 0xfff00n)];
  return {
    type: stat.isCharacterDevice() ? 'character' : stat.isBlockDevice() ? 'block' : 'fifo',
    device: [Number(major), Number(minor)],
  };
}

async function* dataArchive(
  root: string,
  entries: readonly FileEntry[],
  time: number | undefined,
): AsyncGenerator<Buffer> {
  const attributes = await readAttributes(root);
  const firstLinks = new Map<bigint, { path: Buffer; checksum: Buffer }>();
  for (const entry of entries) {
    const { raw, full, stat } = entry;
    const records = attributes.get(raw.toString('latin1')) ?? new Map<string, Buffer>();
    const common = { path: raw, mode: modeOf(entry), time: time ?? secondsOf(entry), records };
    const first = stat.isFile() && stat.nlink > 1n ? firstLinks.get(stat.ino) : undefined;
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
      firstLinks.set(stat.ino, { path: raw, checksum });
      yield* createReadStream(full) as AsyncIterable<Buffer>;
      yield padding(Number(stat.size));
    }
  }
  yield END_OF_ARCHIVE;
}

/**
 * The dependencies that the scan found. If a supplier does not provide the name, as with a private library, the package
 * itself is named.
 */
function inferredDependencies(report: PackageReport): string[] {
  return report.needs.flatMap(({ name, supply }) => {
    if (!supply || supply.isPublic || !supply.isPackage) return isApkName(name) ? name : [];
    return supply.relation === 'family' ? `${supply.package}=${fullVersion(report)}` : supply.package;
  });
}

export async function pack(
  { root, report: reportFolder, origin, url, license, depends, time }: PackSpec,
  out: string,
): Promise<void> {
  const report = readCleanReport(reportFolder);
  const entries = walk(root);
  const data = `${out}/${PARTS.data}`;
  await pipeline(dataArchive(root, entries, time), createGzip(), createWriteStream(data));

  const sizes = new Map(
    entries.filter(({ stat }) => !stat.isDirectory()).map(({ stat }) => [stat.ino, Number(stat.size)]),
  );
  const info: PackageInfo = {
    pkgname: report.name,
    pkgver: fullVersion(report) ?? '',
    arch: report.architecture,
    // A size of zero tells apk that there is nothing to download.
    size: Math.max(
      entries.length > 0 ? 1 : 0,
      [...sizes.values()].reduce((sum, size) => sum + size, 0),
    ),
    origin,
    pkgdesc: oneLine(report.description) ?? report.name,
    url: oneLine(url),
    builddate: time ?? entries.reduce((latest, entry) => Math.max(latest, secondsOf(entry)), 0),
    license: oneLine(license),
    depend: [...new Set([...depends, ...inferredDependencies(report)])].sort(),
    provides: report.provides,
    datahash: hashFile(data, 'sha256'),
  };
  const lines = Object.entries(info).flatMap(([key, value]: [string, unknown]) =>
    [value ?? []].flat().map((item) => `${key} = ${item as string}\n`),
  );
  writeFileSync(`${out}/${PARTS.control}`, gzipSync(tarFile('.PKGINFO', Buffer.from(lines.join('')), info.builddate)));
  writeFileSync(`${out}/${PARTS.info}`, toJson(info));
}
