// Packs a package's files into the header and the payload of an RPM. A later step puts the signature before them.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import { hashFile } from '../../../lib/io/files';
import { COMPRESSORS, writeCompressed } from '../../../lib/io/compress';
import { type Header, rpmHeader } from '../../../lib/rpm/header';
import { distinctRelations, flagsOf, parseRpmRelation, type RpmRelation } from '../../../lib/rpm/relations';
import type { RpmRecord } from '../../../lib/rpm/repodata';
import { DIGEST_ALGORITHMS, FILE_FLAGS, RELATION_FLAGS, VERIFY_FLAGS } from '../../../lib/rpm/tags';
import { partsOfRpmVersion, withoutEpoch } from '../../../lib/rpm/version';
import { PACKED } from '../../../packaging/contract/names';
import type { RpmPackSpec } from '../../../packaging/contract/specs';
import { logAndSaveWarnings } from '../../warnings';
import { adapted } from '../adapt/adapt';
import { debugFilesById } from '../adapt/build-ids';
import { changelogOf, wrapped } from '../changelog';
import { linkedFiles } from '../elf/symbols';
import { hasNumericOwner } from '../owners';
import {
  capabilitiesOf,
  configurationTest,
  filesToPack,
  isLicenseFile,
  newestTime,
  oneLine,
  publicSonames,
  splitDescription,
} from '../packed-files';
import { readCleanReport } from '../scan/report';
import { checkDeclaredFiles, unitsOf } from '../setup/checks';
import { presetOf, presetPathOf } from '../setup/rpm';
import { systemdWarnings } from '../setup/warnings';
import { describeDifferences } from './build-modes';
import { withOwnFolders } from './folders';
import { getsModeFromScript, modeBeforeScript } from './owner-script';
import { portabilityWarnings } from './portability';
import { inodeOf, LARGEST_PLAIN, payloadOf, type RpmFile, rpmFilesOf, sizeTags } from './payload';
import { inferredRelations } from './relations';
import { LUA, rpmScriptsOf } from './scripts';

const DOCUMENT = /^usr\/share\/(doc|man|info)\//;

/** The attributes of a file that `rpm --verify` checks: all except those that the install script changes. */
const verifyFlagsOf = (file: PackedFile): number =>
  VERIFY_FLAGS.all -
  (hasNumericOwner(file) ? VERIFY_FLAGS.user | VERIFY_FLAGS.group : 0) -
  (getsModeFromScript(file) ? VERIFY_FLAGS.mode : 0);

function fileFlagsOf(file: PackedFile, isConfiguration: boolean): number {
  if (isConfiguration) return FILE_FLAGS.configuration | FILE_FLAGS.noReplace;
  if (isLicenseFile(file)) return FILE_FLAGS.license;
  return DOCUMENT.test(file.path) && !file.stat.isDirectory() ? FILE_FLAGS.document : 0;
}

function fileTags(spec: RpmPackSpec, entries: readonly RpmFile[]): Header {
  const isConfiguration = configurationTest(spec);
  const namesOf = (part: 0 | 1): string[] => each((file) => (file.isOwnedByName && file.ownerNames?.[part]) || 'root');
  const each = <Value>(pick: (file: PackedFile, entry: RpmFile) => Value): Value[] =>
    entries.map((entry) => pick(entry.file, entry));
  const folderOf = ({ raw }: PackedFile): string => `/${raw.toString('latin1', 0, raw.lastIndexOf('/') + 1)}`;
  const folders = new Map(Array.from(new Set(each(folderOf)), (folder, index) => [folder, index]));
  const digests = each(({ stat, full }) => (stat.isFile() ? hashFile(full, 'sha256') : ''));
  const capabilities = each((file) => capabilitiesOf(file) ?? '');
  return {
    fileSizes: sizeTags(each((_, { size }) => size)),
    fileModes: each(modeBeforeScript),
    fileDeviceNumbers: each(({ stat }) => Number(stat.rdev) & 0xffff),
    fileTimes: each(({ time }) => time),
    fileDigests: { values: digests, algorithm: [DIGEST_ALGORITHMS.sha256] },
    fileLinkTargets: each((_, { target }) => target ?? ''),
    fileFlags: each((file) => fileFlagsOf(file, isConfiguration(file))),
    fileOwners: { users: namesOf(0), groups: namesOf(1) },
    fileVerifyFlags: each(verifyFlagsOf),
    fileIdentities: { devices: each(() => 1), inodes: each((_, entry) => inodeOf(entry)) },
    fileLanguages: each(() => ''),
    filePaths: {
      folderIndexes: each((file) => folders.get(folderOf(file)) ?? 0),
      baseNames: each(({ raw }) => raw.subarray(raw.lastIndexOf('/') + 1)),
      folders: Array.from(folders.keys(), (folder) => Buffer.from(folder, 'latin1')),
    },
    fileCapabilities: capabilities.some(Boolean) ? capabilities : undefined,
  };
}

const relationTags = (relations: readonly RpmRelation[] = []): Header['requires'] => ({
  names: relations.map(({ name }) => name),
  flags: relations.map(flagsOf),
  versions: relations.map(({ version }) => version ?? ''),
});

/**
 * Makes the `rpmlib(…)` dependencies on the features of rpm that the package needs, each with the rpm version that
 * introduced it.
 */
function featuresOf(features: Readonly<Record<string, string | false>>): RpmRelation[] {
  return Object.entries(features).flatMap(([name, version]) =>
    version ? { name: `rpmlib(${name})`, operator: '<=', version, more: RELATION_FLAGS.rpmlib } : [],
  );
}

/** The names that the package provides for its accounts and its debug data, as rpmbuild would. */
function providedByContent({ setup, isDebug }: RpmPackSpec, built: readonly PackedFile[]): RpmRelation[] {
  const ids = isDebug ? [...debugFilesById(built).keys()] : [];
  return [
    ...(setup?.users ?? []).map(({ name }) => ({ name: `user(${name})` })),
    ...(setup?.groups ?? []).map(({ name }) => ({ name: `group(${name})` })),
    ...ids.map((id) => ({ name: 'debuginfo(build-id)', operator: '=', version: id })),
  ];
}

function usualGroupOf(name: string, isDebug: boolean, hasLibraries: boolean): string {
  if (isDebug) return 'Development/Debug';
  return /-dev(el)?$/.test(name) ? 'Development/Libraries' : hasLibraries ? 'System/Libraries' : 'Applications/System';
}

export async function rpmPack(spec: RpmPackSpec, out: string): Promise<void> {
  const { origin, version, architecture, compression = 'gzip' } = spec;
  const report = readCleanReport(spec.report, spec.followsMelange ? 'disabled' : 'allow');
  const { name } = report;
  const built = await filesToPack(spec);
  checkDeclaredFiles(spec, built, 'systemd');
  const customs = {
    compressesManuals: true,
    hasOpenrc: false,
    settings: { [presetPathOf(name)]: presetOf(unitsOf(spec)) },
  };
  const { files, warnings } = withOwnFolders(name, spec, adapted(name, spec, built, customs));
  const linked = linkedFiles(spec.root, report);
  const unportable = spec.allowsUnportable ? [] : portabilityWarnings(spec, report, linked);
  const entries = rpmFilesOf(files);
  const isLarge = entries.some(({ size }) => size > LARGEST_PLAIN);
  const hasLibraries = publicSonames(report).length > 0;
  const scripts = rpmScriptsOf(spec, files, hasLibraries);
  // A boolean expression is written as the name of a relation.
  const declared = (kind: string): RpmRelation[] =>
    (spec.relations[kind] ?? []).map((text) => parseRpmRelation(text) ?? { name: text });
  const inferred = inferredRelations(spec, report, linked);
  const features = featuresOf({
    CompressedFileNames: '3.0.4-1',
    FileDigests: '4.6.0-1',
    PayloadFilesHavePrefix: '4.0-1',
    LargeFiles: isLarge && '4.12.0-1',
    FileCaps: files.some(capabilitiesOf) && '4.6.1-1',
    TildeInVersions: version.includes('~') && '4.10.0-1',
    ScriptletInterpreterArgs: scripts.some(({ command }) => command.length > 1) && '4.0.3-1',
    BuiltinLuaScripts: scripts.some(({ command }) => command[0] === LUA) && '4.2.2-1',
    RichDependencies:
      Object.values(spec.relations)
        .flat()
        .some((text) => text.startsWith('(')) && '4.12.0-1',
    PayloadIsXz: compression === 'xz' && '5.2-1',
    PayloadIsZstd: compression === 'zstd' && '5.4.18-1',
  });
  const { summary, body } = splitDescription(report);
  const descriptor = openSync(join(out, PACKED.payload), 'w');
  const { plainSize } = await writeCompressed(compression, payloadOf(entries, isLarge), descriptor);
  closeSync(descriptor);
  const record: RpmRecord = {
    name,
    version,
    architecture,
    summary,
    description: body.join('\n'),
    packager: oneLine(spec.maintainer),
    url: oneLine(spec.url),
    license: oneLine(spec.license) ?? 'Unknown',
    source: `${origin}-${withoutEpoch(version)}.src.rpm`,
    time: spec.time ?? newestTime(files),
    installedSize: entries.reduce((sum, entry) => sum + (entry.links[0] === entry ? entry.size : 0), 0),
    archiveSize: plainSize,
    vendor: oneLine(spec.vendor),
    group: oneLine(spec.group) ?? usualGroupOf(name, spec.isDebug ?? false, hasLibraries),
    files: entries.map(({ file }) => ({ path: `/${file.path}`, isFolder: file.stat.isDirectory() })),
    provides: distinctRelations([
      { name, operator: '=', version },
      ...declared('provides'),
      ...inferred.provides,
      ...providedByContent(spec, built),
    ]),
    requires: distinctRelations([
      ...declared('requires'),
      ...inferred.requires,
      ...scripts.flatMap(({ requires }) => requires),
      ...features,
    ]),
    conflicts: distinctRelations(declared('conflicts')),
    obsoletes: distinctRelations(declared('obsoletes')),
    recommends: distinctRelations(declared('recommends')),
    suggests: distinctRelations(declared('suggests')),
  };
  const { epoch, version: upstream, release } = partsOfRpmVersion(version);
  const changes = changelogOf(spec, record.time, 'Packed by pkgsmith');
  const header: Header = {
    locales: ['C'],
    name,
    epoch: epoch ? [Number(epoch)] : undefined,
    version: upstream,
    release,
    summary,
    description: record.description,
    build: { time: [record.time], host: 'pkgsmith' },
    installedSize: sizeTags([record.installedSize]),
    license: record.license,
    vendor: record.vendor,
    packager: record.packager,
    group: record.group,
    url: record.url,
    platform: { os: 'linux', architecture },
    sourceRpm: record.source,
    changelog: {
      times: changes.map(({ time }) => time),
      authors: changes.map((change) => `${change.author ?? record.packager ?? origin} - ${change.version}`),
      texts: changes.map(({ lines }) => lines.map((line) => wrapped('- ', line)).join('\n')),
    },
    payload: { format: 'cpio', compressor: compression, level: String(COMPRESSORS[compression].level) },
    payloadDigest: { values: [hashFile(join(out, PACKED.payload), 'sha256')], algorithm: [DIGEST_ALGORITHMS.sha256] },
    scripts: Object.fromEntries(scripts.map((script) => [script.key, script])),
    provides: relationTags(record.provides),
    requires: relationTags(record.requires),
    conflicts: relationTags(record.conflicts),
    obsoletes: relationTags(record.obsoletes),
    recommends: relationTags(record.recommends),
    suggests: relationTags(record.suggests),
    ...fileTags(spec, entries),
  };
  const plain = {
    ...header,
    summary: name,
    description: name,
    packager: undefined,
    url: undefined,
    changelog: undefined,
  };
  writeFileSync(
    join(out, PACKED.header),
    rpmHeader('main', { ...header, differencesFromBuild: describeDifferences(built, files) }),
  );
  writeFileSync(join(out, PACKED.plainHeader), rpmHeader('main', plain));
  writeFileSync(join(out, PACKED.record), JSON.stringify(record));
  const ofPackage = [...unportable, ...systemdWarnings(name, spec, built)];
  logAndSaveWarnings(out, [...warnings, ...ofPackage.map((message) => ({ message, place: 0 }))]);
}
