// Packs a package's files into the header and the payload of an RPM. A later step puts the signature before them.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import { hashFile } from '../../../lib/io/files';
import { writeGzip } from '../../../lib/io/gzip';
import { type Header, rpmHeader } from '../../../lib/rpm/header';
import { distinctRelations, flagsOf, parseRpmRelation, type RpmRelation } from '../../../lib/rpm/relations';
import type { RpmRecord } from '../../../lib/rpm/repodata';
import { DIGEST_ALGORITHMS, FILE_FLAGS, RELATION_FLAGS, SCRIPT_FLAGS, VERIFY_FLAGS } from '../../../lib/rpm/tags';
import { PACKED } from '../../../packaging/contract/names';
import type { RpmPackSpec } from '../../../packaging/contract/specs';
import { logAndSaveWarnings } from '../../warnings';
import { linkedFiles } from '../elf/symbols';
import { hasOwner } from '../owners';
import {
  capabilitiesOf,
  filesToPack,
  isConfiguration,
  isShellScript,
  newestTime,
  oneLine,
  publicSonames,
  splitDescription,
  withLines,
} from '../packed-files';
import { readCleanReport } from '../scan/report';
import { interpreterOf } from '../scan/scan';
import { describeDifferences } from './build-modes';
import { withOwnFolders } from './folders';
import { getsModeFromScript, modeBeforeScript, ownerCommands } from './owner-script';
import { portabilityWarnings } from './portability';
import { inodeOf, LARGEST_PLAIN, payloadOf, type RpmFile, rpmFilesOf, sizeTags } from './payload';
import { inferredRelations } from './relations';

const DOCUMENT = /^usr\/share\/(doc|man|info)\//;
const RENEW_LOADER_CACHE = 'if command -v ldconfig >/dev/null; then ldconfig; fi';

/** The attributes of a file that `rpm --verify` checks: all except those that the install script changes. */
const verifyFlagsOf = (file: PackedFile): number =>
  VERIFY_FLAGS.all -
  (hasOwner(file) ? VERIFY_FLAGS.user | VERIFY_FLAGS.group : 0) -
  (getsModeFromScript(file) ? VERIFY_FLAGS.mode : 0);

function fileFlagsOf(file: PackedFile): number {
  if (isConfiguration(file)) return FILE_FLAGS.configuration | FILE_FLAGS.noReplace;
  return DOCUMENT.test(file.path) && !file.stat.isDirectory() ? FILE_FLAGS.document : 0;
}

function fileTags(entries: readonly RpmFile[]): Header {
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
    fileFlags: each(fileFlagsOf),
    fileOwners: { users: each(() => 'root'), groups: each(() => 'root') },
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

const relationTags = (relations: readonly RpmRelation[]): Header['requires'] => ({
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

export async function rpmPack(spec: RpmPackSpec, out: string): Promise<void> {
  const { origin, version, architecture } = spec;
  const report = readCleanReport(spec.report, spec.followsMelange ? 'disabled' : 'allow');
  const { name } = report;
  const built = await filesToPack(spec);
  const { files, warnings } = withOwnFolders(name, spec, built);
  const linked = linkedFiles(spec.root, report);
  const unportable = spec.allowsUnportable ? [] : portabilityWarnings(spec, report, linked);
  const entries = rpmFilesOf(files);
  const isLarge = entries.some(({ size }) => size > LARGEST_PLAIN);
  const hasLibraries = publicSonames(report).length > 0;
  const withLoaderCache = (key: 'post' | 'postun'): string | undefined => {
    const script = spec.scripts[key];
    return hasLibraries && (script === undefined || isShellScript(script))
      ? withLines(script, [RENEW_LOADER_CACHE], key)
      : script;
  };
  const written: Partial<Record<string, string>> = {
    ...spec.scripts,
    post: withLines(withLoaderCache('post'), ownerCommands(spec, files), 'post'),
    postun: withLoaderCache('postun'),
  };
  const scripts = Object.entries(SCRIPT_FLAGS).flatMap(([key, flag]) => {
    const [first = '', ...rest] = written[key]?.split('\n') ?? [];
    return first ? { key, flag, command: first.slice(2).trim().split(/\s+/), text: rest.join('\n') } : [];
  });

  const declared = (kind: string): RpmRelation[] =>
    (spec.relations[kind] ?? []).flatMap((text) => parseRpmRelation(text) ?? []);
  const inferred = inferredRelations(spec, report, linked);
  const features = featuresOf({
    CompressedFileNames: '3.0.4-1',
    FileDigests: '4.6.0-1',
    PayloadFilesHavePrefix: '4.0-1',
    LargeFiles: isLarge && '4.12.0-1',
    FileCaps: files.some(capabilitiesOf) && '4.6.1-1',
    TildeInVersions: version.includes('~') && '4.10.0-1',
    ScriptletInterpreterArgs: scripts.some(({ command }) => command.length > 1) && '4.0.3-1',
  });
  const interpreters = scripts.flatMap(({ flag, command: [path = '', ...rest] }) => {
    const command = interpreterOf({ command: path, arguments: rest.join(' ') });
    const behindEnv = command === path ? [] : [{ name: posix.resolve('/usr/bin', command), more: flag }];
    return [{ name: path, more: RELATION_FLAGS.interpreter | flag }, ...behindEnv];
  });
  const { summary, body } = splitDescription(report);
  const descriptor = openSync(join(out, PACKED.payload), 'w');
  const { plainSize } = await writeGzip(payloadOf(entries, isLarge), descriptor);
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
    source: `${origin}-${version}.src.rpm`,
    time: spec.time ?? newestTime(files),
    installedSize: entries.reduce((sum, entry) => sum + (entry.links[0] === entry ? entry.size : 0), 0),
    archiveSize: plainSize,
    group: /-dev(el)?$/.test(name)
      ? 'Development/Libraries'
      : hasLibraries
        ? 'System/Libraries'
        : 'Applications/System',
    files: entries.map(({ file }) => ({ path: `/${file.path}`, isFolder: file.stat.isDirectory() })),
    provides: distinctRelations([{ name, operator: '=', version }, ...declared('provides'), ...inferred.provides]),
    requires: distinctRelations([...declared('requires'), ...inferred.requires, ...interpreters, ...features]),
    conflicts: distinctRelations(declared('conflicts')),
    obsoletes: distinctRelations(declared('obsoletes')),
  };
  const [upstream, release] = version.split('-');
  const header: Header = {
    locales: ['C'],
    name,
    version: upstream,
    release,
    summary,
    description: record.description,
    build: { time: [record.time], host: 'pkgsmith' },
    installedSize: sizeTags([record.installedSize]),
    license: record.license,
    packager: record.packager,
    group: record.group,
    url: record.url,
    platform: { os: 'linux', architecture },
    sourceRpm: record.source,
    changelog: {
      times: [record.time],
      authors: [`${record.packager ?? origin} - ${version}`],
      texts: ['- Packed by pkgsmith'],
    },
    payload: { format: 'cpio', compressor: 'gzip', level: '6' },
    payloadDigest: { values: [hashFile(join(out, PACKED.payload), 'sha256')], algorithm: [DIGEST_ALGORITHMS.sha256] },
    scripts: Object.fromEntries(scripts.map((script) => [script.key, script])),
    provides: relationTags(record.provides),
    requires: relationTags(record.requires),
    conflicts: relationTags(record.conflicts),
    obsoletes: relationTags(record.obsoletes),
    ...fileTags(entries),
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
  logAndSaveWarnings(out, [...warnings, ...unportable.map((message) => ({ message, place: 0 }))]);
}
