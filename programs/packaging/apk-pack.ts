// Packs a package's files into the two unsigned sections of an APK, and writes the package's record for the index.
import { writeFileSync } from 'node:fs';
import { nameIn } from '../../lib/apk/listing';
import type { PackageInfo } from '../../lib/apk/package-info';
import { controlSection, writeData } from '../../lib/apk/package-writer';
import { PARTS } from '../../lib/apk/parts';
import { toJson } from '../../lib/io/files';
import { fullVersion, isApkName } from '../../packaging/contract/names';
import type { PackageReport, PackSpec } from '../../packaging/contract/specs';
import { filesToPack, oneLine } from './packed-files';
import { readCleanReport } from './scan/report';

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

function relationsOf(
  { depends, provides = [], followsMelange }: PackSpec,
  report: PackageReport,
): Pick<PackageInfo, 'depend' | 'provides'> {
  // apk refuses a package that gives a name twice, so a declared entry wins over one that the scan found.
  const byName = new Map([...provides, ...report.provides].reverse().map((word) => [nameIn(word), word]));
  const all = [...byName.values()].sort();
  if (!followsMelange)
    return { depend: [...new Set([...depends, ...inferredDependencies(report)])].sort(), provides: all };
  const needs = [
    ...depends,
    ...report.needs.map(({ name }) => name).filter((name) => isApkName(name.replace(/^perl~/, ''))),
  ];
  return { depend: [...new Set(needs)].filter((word) => !byName.has(word)).sort(), provides: all };
}

export async function pack(spec: PackSpec, out: string): Promise<void> {
  const { origin, url, license, followsMelange } = spec;
  const report = readCleanReport(spec.report, followsMelange ? 'disabled' : 'allow');
  const files = await filesToPack(spec);
  const { size, datahash } = await writeData(files, `${out}/${PARTS.data}`);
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
    ...relationsOf(spec, report),
    ...spec.more,
    datahash,
  };
  writeFileSync(`${out}/${PARTS.control}`, controlSection(info, spec.scripts));
  writeFileSync(`${out}/${PARTS.info}`, toJson(info));
}
