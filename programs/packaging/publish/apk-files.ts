// Signs APKs and joins their parts.
import { appendFileSync, copyFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { fileNameOf } from '../../../lib/apk/entry';
import { fail } from '../../../lib/apk/error';
import { type PackageInfo, recordOf } from '../../../lib/apk/package-info';
import { openPackage, verifyData } from '../../../lib/apk/package-reader';
import { PARTS } from '../../../lib/apk/parts';
import { checksumOf } from '../../../lib/apk/sections';
import { sectionOfSignatures } from '../../../lib/apk/signature';
import { eachChunk, readJson, withFile } from '../../../lib/io/files';
import { apkRecordsOf } from '../../../lib/publish/apk';
import type { IndexRecord } from '../../../lib/publish/records';
import type { IndexSpec, PublishingSpecs } from '../../../packaging/contract/publishing';
import { apkSignersOf } from './apk-signers';

/** Writes each package's signature. It reads no package's data, so it is cheap to run every time. */
export function apkSign({ parts, keys }: PublishingSpecs['apkSign'], out: string): void {
  const signers = apkSignersOf(keys);
  for (const [position, folder] of parts.entries()) {
    const { builddate } = readJson<PackageInfo>(`${folder}/${PARTS.info}`);
    const control = readFileSync(`${folder}/${PARTS.control}`);
    writeFileSync(`${out}/${position}`, sectionOfSignatures(control, signers, builddate));
  }
}

/**
 * A package's record. apk derives the download folder from the record's architecture, so a noarch package is listed
 * with the architecture of its folder.
 */
const recordIn = (architecture: string, info: PackageInfo, checksum: string, size: number): string =>
  recordOf(info.arch === 'noarch' ? { ...info, arch: architecture } : info, checksum, size);

export function apkJoin({ parts, signatures, architecture, records }: PublishingSpecs['apkJoin'], out: string): void {
  mkdirSync(`${out}/${architecture}`);
  for (const [position, folder] of parts.entries()) {
    const info = readJson<PackageInfo>(`${folder}/${PARTS.info}`);
    const path = `${out}/${architecture}/${fileNameOf({ name: info.pkgname, version: info.pkgver })}`;
    const control = `${folder}/${PARTS.control}`;
    withFile(path, 'w', (apk) => {
      for (const member of [...(signatures ? [`${signatures}/${position}`] : []), control, `${folder}/${PARTS.data}`])
        withFile(member, 'r', (descriptor) => eachChunk(descriptor, (piece) => appendFileSync(apk, piece)));
    });
    const text = recordIn(architecture, info, checksumOf(readFileSync(control)), statSync(path).size);
    writeFileSync(`${records}/${info.pkgname}`, JSON.stringify({ text, time: info.builddate }));
  }
}

/** Copies the APKs of an earlier output that no new one replaces, and returns their records. */
export function keepEarlierOutput(
  { path, shownAs }: NonNullable<IndexSpec['earlierOutput']>,
  fresh: readonly IndexRecord[],
  architecture: string,
  out: string,
): IndexRecord[] {
  const replaced = new Set(fresh.map(({ entry }) => fileNameOf(entry)));
  const names = readdirSync(path).filter((name) => name.endsWith('.apk') && !replaced.has(name));
  mkdirSync(`${out}/${architecture}`, { recursive: true });
  return names.sort().flatMap((name) => {
    try {
      const pkg = openPackage(`${path}/${name}`);
      const { info, checksum, size } = pkg;
      verifyData(pkg);
      if (name !== fileNameOf({ name: info.pkgname, version: info.pkgver }))
        fail(`it holds ${info.pkgname}-${info.pkgver}`);
      copyFileSync(`${path}/${name}`, `${out}/${architecture}/${name}`);
      return apkRecordsOf(Buffer.from(recordIn(architecture, info, checksum, size)), architecture);
    } catch (error) {
      throw new Error(`cannot list ${shownAs}/${name} of an earlier build: ${(error as Error).message}; remove it`, {
        cause: error,
      });
    }
  });
}
