// Packs a package's files into the header and the payload of an RPM. A later step puts the signature before them.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import { hashFile } from '../../../lib/io/files';
import { writeGzip } from '../../../lib/io/gzip';
import { REGIONS, rpmHeader, type Tag } from '../../../lib/rpm/header';
import { distinctRelations, flagsOf, parseRpmRelation, type RpmRelation } from '../../../lib/rpm/relations';
import { RELATION_KINDS, type RpmRecord } from '../../../lib/rpm/repodata';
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
import { withOwnFolders } from './folders';
import { getsModeFromScript, modeBeforeScript, ownerCommands } from './owner-script';
import { portabilityWarnings } from './portability';
import { inodeOf, LARGEST_PLAIN, payloadOf, type RpmFile, rpmFilesOf } from './payload';
import { inferredRelations } from './relations';

const DOCUMENT = /^usr\/share\/(doc|man|info)\//;
const FILE_FLAGS = { document: 2, keptConfiguration: 1 | 16 };
/** The bits for the checks of `rpm --verify`. */
const VERIFY = { all: 2 ** 32 - 1, ownerAndGroup: 8 | 16, mode: 64 };
const SHA256 = 8;
const [INTERPRETER, RPMLIB] = [1 << 8, 1 << 24];

/** For each script: the tags of its text and of its interpreter, and the flag of a need while it runs. */
const SCRIPTS = {
  pre: [1023, 1085, 1 << 9],
  post: [1024, 1086, 1 << 10],
  preun: [1025, 1087, 1 << 11],
  postun: [1026, 1088, 1 << 12],
} as const;

/** For each kind of relation: the tags of its names, flags and versions. */
const RELATION_TAGS = {
  provides: [1047, 1112, 1113],
  requires: [1049, 1048, 1050],
  conflicts: [1054, 1053, 1055],
  obsoletes: [1090, 1114, 1115],
} as const;

const RENEW_LOADER_CACHE = 'if command -v ldconfig >/dev/null; then ldconfig; fi';

/** `rpm --verify` checks everything but the facts that the script changes. */
const verifyFlagsOf = (file: PackedFile): number =>
  VERIFY.all - (hasOwner(file) ? VERIFY.ownerAndGroup : 0) - (getsModeFromScript(file) ? VERIFY.mode : 0);

function fileTags(entries: readonly RpmFile[], isLarge: boolean): Tag[] {
  const each = <Value>(pick: (file: PackedFile, entry: RpmFile) => Value): Value[] =>
    entries.map((entry) => pick(entry.file, entry));
  const folderOf = ({ raw }: PackedFile): string => `/${raw.toString('latin1', 0, raw.lastIndexOf('/') + 1)}`;
  const folders = new Map(Array.from(new Set(each(folderOf)), (folder, index) => [folder, index]));
  return [
    isLarge ? [5008, 'int64', each((_, { size }) => size)] : [1028, 'int32', each((_, { size }) => size)],
    [1030, 'int16', each(modeBeforeScript)],
    [1033, 'int16', each(({ stat }) => Number(stat.rdev) & 0xffff)],
    [1034, 'int32', each(({ time }) => time)],
    [1035, 'strings', each(({ stat, full }) => (stat.isFile() ? hashFile(full, 'sha256') : ''))],
    [1036, 'strings', each((_, { target }) => target ?? '')],
    [
      1037,
      'int32',
      each((file) =>
        isConfiguration(file)
          ? FILE_FLAGS.keptConfiguration
          : DOCUMENT.test(file.path) && !file.stat.isDirectory()
            ? FILE_FLAGS.document
            : 0,
      ),
    ],
    [1039, 'strings', each(() => 'root')],
    [1040, 'strings', each(() => 'root')],
    [1045, 'int32', each(verifyFlagsOf)],
    [1095, 'int32', each(() => 1)],
    [1096, 'int32', each((_, entry) => inodeOf(entry))],
    [1097, 'strings', each(() => '')],
    [1116, 'int32', each((file) => folders.get(folderOf(file)) ?? 0)],
    [1117, 'strings', each(({ raw }) => raw.subarray(raw.lastIndexOf('/') + 1))],
    [1118, 'strings', Array.from(folders.keys(), (folder) => Buffer.from(folder, 'latin1'))],
    [
      5010,
      'strings',
      entries.some(({ file }) => capabilitiesOf(file)) ? each((file) => capabilitiesOf(file) ?? '') : undefined,
    ],
    [5011, 'int32', [SHA256]],
  ];
}

/** The features of rpm itself that the package needs, each with the version that brought it. */
function featuresOf(features: Readonly<Record<string, string | false>>): RpmRelation[] {
  return Object.entries(features).flatMap(([name, version]) =>
    version ? { name: `rpmlib(${name})`, operator: '<=', version, more: RPMLIB } : [],
  );
}

export async function rpmPack(spec: RpmPackSpec, out: string): Promise<void> {
  const { origin, version, architecture } = spec;
  const report = readCleanReport(spec.report, spec.followsMelange ? 'disabled' : 'allow');
  const { name } = report;
  const { files, warnings } = withOwnFolders(name, spec, await filesToPack(spec));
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
  const scripts = Object.entries(SCRIPTS).flatMap(([key, tags]) => {
    const [first = '', ...rest] = written[key]?.split('\n') ?? [];
    return first ? { tags, command: first.slice(2).trim().split(/\s+/), text: rest.join('\n') } : [];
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
  const interpreters = scripts.flatMap(({ tags, command: [path = '', ...rest] }) => {
    const command = interpreterOf({ command: path, arguments: rest.join(' ') });
    const behindEnv = command === path ? [] : [{ name: posix.resolve('/usr/bin', command), more: tags[2] }];
    return [{ name: path, more: INTERPRETER | tags[2] }, ...behindEnv];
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
  const tags: Tag[] = [
    [100, 'strings', ['C']],
    ...Object.entries({
      1000: name,
      1001: upstream,
      1002: release,
      1007: 'pkgsmith',
      1014: record.license,
      1015: record.packager,
    }).map(([tag, text]): Tag => [Number(tag), 'string', text]),
    ...Object.entries({
      1020: record.url,
      1021: 'linux',
      1022: architecture,
      1044: record.source,
      1124: 'cpio',
      1125: 'gzip',
      1126: '6',
    }).map(([tag, text]): Tag => [Number(tag), 'string', text]),
    [1004, 'translated', summary],
    [1005, 'translated', record.description],
    [1016, 'translated', record.group],
    [1006, 'int32', [record.time]],
    record.installedSize > LARGEST_PLAIN
      ? [5009, 'int64', [record.installedSize]]
      : [1009, 'int32', [record.installedSize]],
    [1080, 'int32', [record.time]],
    [1081, 'strings', [`${record.packager ?? origin} - ${version}`]],
    [1082, 'strings', ['- Packed by pkgsmith']],
    [5092, 'strings', [hashFile(join(out, PACKED.payload), 'sha256')]],
    [5093, 'int32', [SHA256]],
    ...fileTags(entries, isLarge),
    ...scripts.flatMap(({ tags: [textTag, programTag], command, text }): Tag[] => [
      [textTag, 'string', text],
      [programTag, 'strings', command],
    ]),
    ...RELATION_KINDS.flatMap((kind): Tag[] => [
      [RELATION_TAGS[kind][0], 'strings', record[kind].map((relation) => relation.name)],
      [RELATION_TAGS[kind][1], 'int32', record[kind].map(flagsOf)],
      [RELATION_TAGS[kind][2], 'strings', record[kind].map((relation) => relation.version ?? '')],
    ]),
  ];
  writeFileSync(join(out, PACKED.header), rpmHeader(REGIONS.main, tags));
  writeFileSync(join(out, PACKED.record), JSON.stringify(record));
  logAndSaveWarnings(out, [...warnings, ...unportable.map((message) => ({ message, place: 0 }))]);
}
