// Packs a package's files into the two unsigned sections of an APK, with what its index needs to know.
import { writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { nameIn } from '../../apk/listing';
import type { PackageInfo } from '../../apk/package-info';
import { controlSection, type PackedFile, writeData } from '../../apk/package-writer';
import { PARTS } from '../../apk/parts';
import { readAttributes } from '../../io/attributes';
import { toJson, walk } from '../../io/files';
import { fullVersion, isApkName } from '../contract/names';
import type { PackageReport, PackSpec } from '../contract/specs';
import { readCleanReport } from './scan/report';

const oneLine = (text: string | undefined): string | undefined => text?.replace(/\s+/g, ' ').trim();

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

async function filesToPack({ root, time, owners = {} }: PackSpec): Promise<PackedFile[]> {
  const entries = walk(root);
  const attributes = await readAttributes(root);
  const longestFirst = Object.entries(owners)
    .map(([written, owner]) => ({ written, owner, prefix: posix.join('/', written, '/') }))
    .sort((a, b) => b.prefix.length - a.prefix.length);
  const idle = longestFirst.find(({ prefix }) => !entries.some(({ path }) => `/${path}/`.startsWith(prefix)));
  if (idle) throw new Error(`"owners" names ${idle.written}, which is not in the package`);
  return entries.map((entry) => ({
    ...entry,
    time: time ?? Number(entry.stat.mtimeMs / 1000n),
    owner: longestFirst.find(({ prefix }) => `/${entry.path}/`.startsWith(prefix))?.owner,
    attributes: attributes.get(entry.raw.toString('latin1')),
  }));
}

export async function pack(spec: PackSpec, out: string): Promise<void> {
  const { origin, url, license, depends, provides = [] } = spec;
  const report = readCleanReport(spec.report);
  const files = await filesToPack(spec);
  const { size, datahash } = await writeData(files, `${out}/${PARTS.data}`);
  const declared = new Set(provides.map(nameIn));
  const info: PackageInfo = {
    pkgname: report.name,
    pkgver: fullVersion(report) ?? '',
    arch: report.architecture,
    size,
    origin,
    pkgdesc: oneLine(report.description) ?? report.name,
    url: oneLine(url),
    builddate: spec.time ?? files.reduce((latest, file) => Math.max(latest, file.time), 0),
    license: oneLine(license),
    depend: [...new Set([...depends, ...inferredDependencies(report)])].sort(),
    provides: [...new Set(provides), ...report.provides.filter((word) => !declared.has(nameIn(word)))].sort(),
    ...spec.more,
    datahash,
  };
  writeFileSync(`${out}/${PARTS.control}`, controlSection(info, spec.scripts));
  writeFileSync(`${out}/${PARTS.info}`, toJson(info));
}
