// Packs a package's files into the two unsigned sections of an APK, and writes the package's record for the index.
import { writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { nameIn } from '../../lib/apk/listing';
import type { PackageInfo } from '../../lib/apk/package-info';
import { controlSection, type PackedFile, writeData } from '../../lib/apk/package-writer';
import { PARTS } from '../../lib/apk/parts';
import type { AttributesByPath } from '../../lib/io/attributes';
import { toJson } from '../../lib/io/files';
import { fullVersion, isApkName } from '../../packaging/contract/names';
import type { Link, PackageReport, PackagingWarning, PackSpec } from '../../packaging/contract/specs';
import { saveWarnings } from '../warnings';
import { adapted } from './adapt/adapt';
import { configurationTest, filesToPack, oneLine } from './packed-files';
import { isBasicCommand, isShipped } from './scan/interpreters';
import { readCleanReport } from './scan/report';
import { apkHooks } from './setup/apk';
import { checkDeclaredFiles } from './setup/checks';
import { scriptOf } from './setup/scripts';
import { openrcWarnings } from './setup/warnings';

/**
 * Turns the needs that the scan found into APK dependencies. If the supplying package does not list the needed name
 * under `provides`, as with a private library, the dependency names that package instead.
 */
function dependenciesOn(links: readonly Link[], report: PackageReport): string[] {
  return links.flatMap(({ name, supply, series }) => {
    // Python needs no version constraint, because its command already includes the series, as in `python3.11`.
    const bound = series && !name.endsWith(series) ? `~${series}` : '';
    if (!supply || supply.isPublic || !supply.isPackage) return isApkName(name) ? name + bound : [];
    return supply.relation === 'family' ? `${supply.package}=${fullVersion(report)}` : supply.package;
  });
}

/**
 * Whether the APK has no name by which to depend on the shell of an install script. Alpine's packages and those of a
 * tree provide `cmd:sh`, but depending on that name would make the APK uninstallable with other repositories, such as
 * Wolfi's.
 */
const isNameless = ({ hasRepositories = false }: PackSpec, { name, supply }: Link): boolean =>
  hasRepositories && isBasicCommand(name) && !isShipped(supply);

function inferredDependencies(spec: PackSpec, report: PackageReport): string[] {
  const ofScripts = (report.scriptNeeds ?? [])
    .filter((need) => !isNameless(spec, need))
    .map(({ name, supply }) => ({ name, supply: isShipped(supply) ? supply : undefined }));
  return dependenciesOn([...report.needs, ...ofScripts], report);
}

function scriptWarnings(spec: PackSpec, { name, scriptNeeds = [] }: PackageReport): PackagingWarning[] {
  return scriptNeeds
    .filter((need) => isNameless(spec, need) && !spec.depends.includes('busybox'))
    .map((need) => ({
      message: `${name}: a script for apk needs ${need.name}, and no APK among the dependencies supplies it; add one, such as {apk: busybox, runtime: true}, or say scan: {ignoreNeeds: ["${need.name}"]}`,
      place: 0,
    }));
}

function relationsOf(spec: PackSpec, report: PackageReport): Pick<PackageInfo, 'depend' | 'provides'> {
  const { depends, provides = [], followsMelange } = spec;
  // apk refuses a package that provides a name twice, so a declared entry replaces one that the scan found.
  const byName = new Map([...provides, ...report.provides].reverse().map((word) => [nameIn(word), word]));
  const all = [...byName.values()].sort();
  if (!followsMelange)
    return { depend: [...new Set([...depends, ...inferredDependencies(spec, report)])].sort(), provides: all };
  const needs = [
    ...depends,
    ...report.needs.map(({ name }) => name).filter((name) => isApkName(name.replace(/^perl~/, ''))),
  ];
  return { depend: [...new Set(needs)].filter((word) => !byName.has(word)).sort(), provides: all };
}

/**
 * Lists the folders of the configuration files outside /etc, as apk's settings for protected paths. apk protects whole
 * folders, and keeps every edited file in them.
 */
function protectedPathsOf(spec: PackSpec, files: readonly PackedFile[]): string {
  const outside = files.filter(configurationTest(spec)).filter(({ path }) => !path.startsWith('etc/'));
  const folders = new Set(outside.map(({ path }) => posix.dirname(path)));
  const unfit = [...folders].find((folder) => /^\.$|[\n*?[\\]/.test(folder));
  if (unfit !== undefined) throw new Error(`config: apk cannot protect the folder ${JSON.stringify(unfit)}`);
  return Array.from(folders, (folder) => `+${folder}\n`).join('');
}

function scriptsOf(name: string, spec: PackSpec, files: readonly PackedFile[]): Record<string, string> {
  const hooks = apkHooks(name, spec, files);
  const names = [...new Set([...Object.keys(spec.scripts ?? {}), ...Object.keys(hooks)])].sort();
  const scripts = names.map((key) => [key, scriptOf(key, spec.scripts?.[key], hooks[key])] as const);
  return Object.fromEntries(scripts.flatMap(([key, script]) => (script === undefined ? [] : [[key, script]])));
}

/** Writes the parts of an APK into a folder, and logs and returns its warnings. */
export async function writeParts(
  spec: PackSpec,
  out: string,
  attributes?: AttributesByPath,
): Promise<PackagingWarning[]> {
  const { origin, url, license, followsMelange } = spec;
  const report = readCleanReport(spec.report, followsMelange ? 'disabled' : 'allow');
  const built = await filesToPack(spec, attributes);
  checkDeclaredFiles(spec, built, 'openrc');
  const files = adapted(report.name, spec, built, {
    compressesManuals: spec.compressesManuals ?? false,
    hasOpenrc: true,
    settings: { [`etc/apk/protected_paths.d/${report.name}.list`]: protectedPathsOf(spec, built) },
  });
  const { size, datahash } = await writeData(files, `${out}/${PARTS.data}`);
  const info: PackageInfo = {
    pkgname: report.name,
    pkgver: fullVersion(report) ?? '',
    arch: spec.isNoarch ? 'noarch' : report.architecture,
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
  writeFileSync(`${out}/${PARTS.control}`, controlSection(info, scriptsOf(report.name, spec, files)));
  writeFileSync(`${out}/${PARTS.info}`, toJson(info));
  const warnings = [
    ...scriptWarnings(spec, report),
    ...openrcWarnings(report.name, spec, built).map((message) => ({ message, place: 0 })),
  ];
  for (const { message } of warnings) console.error(`warning: ${message}`);
  return warnings;
}

export async function pack(spec: PackSpec, out: string): Promise<void> {
  const warnings = await writeParts(spec, out);
  // Only install scripts and services cause warnings, so the build graph reads the warnings file only for those.
  if (Object.keys(spec.scripts ?? {}).length > 0 || spec.setup?.services.length) saveWarnings(out, warnings);
}
