// Packs a package's files into the two unsigned sections of an APK, and writes the package's record for the index.
import { readFileSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { nameIn } from '../../lib/apk/listing';
import type { PackageInfo } from '../../lib/apk/package-info';
import { controlSection, type PackedFile, writeData } from '../../lib/apk/package-writer';
import { PARTS } from '../../lib/apk/parts';
import { readAttributes } from '../../lib/io/attributes';
import { type FileEntry, toJson, walk } from '../../lib/io/files';
import { fullVersion, isApkName } from '../../packaging/contract/names';
import type { PackageReport, PackSpec } from '../../packaging/contract/specs';
import { readCleanReport } from './scan/report';
import { resolvePath } from '../../lib/io/resolve-path';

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

function ownerRule(
  { owners = {}, fileOwners }: PackSpec,
  entries: readonly FileEntry[],
): (entry: FileEntry) => PackedFile['owner'] {
  if (fileOwners !== 'root') {
    const [builder, builders] = fileOwners.builder.map(BigInt);
    return ({ stat: { uid, gid } }) => [uid === builder ? 0 : Number(uid), gid === builders ? 0 : Number(gid)];
  }
  const longestFirst = Object.entries(owners)
    .map(([written, owner]) => ({ written, owner, prefix: posix.join('/', written, '/') }))
    .sort((a, b) => b.prefix.length - a.prefix.length);
  const idle = longestFirst.find(({ prefix }) => !entries.some(({ path }) => `/${path}/`.startsWith(prefix)));
  if (idle) throw new Error(`"owners" names ${idle.written}, which is not in the package`);
  return ({ path }) => longestFirst.find(({ prefix }) => `/${path}/`.startsWith(prefix))?.owner;
}

/**
 * Looks up the names of the files' owners. apk installs a file under the account of that name, whose number may differ
 * on the installing system.
 */
function ownerNames(folder: string | undefined): (owner: PackedFile['owner']) => PackedFile['ownerNames'] {
  const [users, groups] = ['passwd', 'group'].map((file) => {
    const found = folder && resolvePath([{ path: folder }], file);
    const accounts = (found && found.stat.isFile() ? readFileSync(found.full, 'utf8') : '').matchAll(
      /^([^:\n]+):[^:\n]*:(\d+):/gm,
    );
    return new Map(Array.from(accounts, ([, name, id]) => [Number(id), name] as const).reverse());
  });
  return (owner) => owner && [users?.get(owner[0]), groups?.get(owner[1])];
}

async function filesToPack(spec: PackSpec): Promise<PackedFile[]> {
  const { root, time, fileCapabilities } = spec;
  const entries = walk(root);
  const attributes = await readAttributes(root);
  for (const [written, value] of Object.entries(fileCapabilities)) {
    const found = resolvePath([{ path: root }], written);
    if (!found?.stat.isFile()) throw new Error(`"setcap" names ${written}, which is not a file of the package`);
    const path = Buffer.from(found.path).toString('latin1');
    attributes.set(
      path,
      new Map([...(attributes.get(path) ?? []), ['security.capability', Buffer.from(value, 'hex')]]),
    );
  }
  const ownerOf = ownerRule(spec, entries);
  const namesOf = ownerNames(spec.accounts);
  return entries.map((entry) => ({
    ...entry,
    time: time ?? Number(entry.stat.mtimeMs / 1000n),
    owner: ownerOf(entry),
    ownerNames: namesOf(ownerOf(entry)),
    attributes: attributes.get(entry.raw.toString('latin1')),
  }));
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
