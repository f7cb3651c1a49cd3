// Packs a package's files into a .deb, and writes its record for the index.
import { createHash } from 'node:crypto';
import { appendFileSync, closeSync, openSync, readlinkSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { linkKeyOf, type PackedFile } from '../../../lib/apk/package-writer';
import { startOfDeb } from '../../../lib/deb/archive';
import { formatParagraph, parseParagraph } from '../../../lib/deb/control';
import { shlibsKeyOf, simplified } from '../../../lib/deb/libraries';
import { entryOfFields } from '../../../lib/deb/packages';
import { AR_HEADER_SIZE, arHeader } from '../../../lib/io/ar';
import { hashFile, modeOf, piecesOf, toJson } from '../../../lib/io/files';
import { COMPRESSORS, writeCompressed } from '../../../lib/io/compress';
import { END_OF_ARCHIVE, gnuTarHeader, padding } from '../../../lib/io/tar';
import { PACKED, poolPathOf } from '../../../packaging/contract/names';
import type { DebPackSpec, PackageReport } from '../../../packaging/contract/specs';
import { shellQuote } from '../../../recipes/expand/shell';
import { nameMatcher } from '../../../recipes/format/glob';
import { PACKED_DEB } from '../../../roots/deb/specs';
import { logAndSaveWarnings } from '../../warnings';
import { adapted } from '../adapt/adapt';
import { debugFilesById } from '../adapt/build-ids';
import {
  capabilitiesOf,
  configurationTest,
  filesToPack,
  newestTime,
  oneLine,
  publicSonames,
  splitDescription,
} from '../packed-files';
import { readCleanReport } from '../scan/report';
import { checkDeclaredFiles } from '../setup/checks';
import { debHooks } from '../setup/deb';
import { scriptOf } from '../setup/scripts';
import { systemdWarnings } from '../setup/warnings';
import { inferredDepends, sonameFieldsOf } from './depends';
import { documentsOf, EMPTY_FOLDER_FIELD, emptyFolderAboveDocuments } from './documents';

const dotted = (raw: Buffer, end = ''): Buffer => Buffer.concat([Buffer.from('./'), raw, Buffer.from(end)]);

/** An entry of the data archive: a file of the package, or a folder or document that pkgsmith adds. */
interface DataEntry {
  readonly raw: Buffer;
  readonly file?: PackedFile;
  readonly content?: Buffer;
}

function entriesOf(files: readonly PackedFile[], documents: ReadonlyMap<string, Buffer>): DataEntry[] {
  const entries = new Map<string, DataEntry>(
    files.map((file) => [file.raw.toString('latin1'), { raw: file.raw, file }]),
  );
  for (const [path, content] of documents) {
    const folders = Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index));
    if (entries.has(path) || folders.some((folder) => entries.get(folder)?.file?.stat.isDirectory() === false))
      continue;
    for (const folder of folders) if (!entries.has(folder)) entries.set(folder, { raw: Buffer.from(folder) });
    entries.set(path, { raw: Buffer.from(path), content });
  }
  // Symlinks come last, as in dpkg's own archives, so that no symlink is unpacked before its target.
  const isLink = ({ file }: DataEntry): number => Number(file?.stat.isSymbolicLink() ?? false);
  return [...entries.values()].sort((a, b) => isLink(a) - isLink(b) || Buffer.compare(a.raw, b.raw));
}

function* dataOf(entries: readonly DataEntry[], time: number): Generator<Buffer> {
  const firstNames = new Map<string, Buffer>();
  yield gnuTarHeader({ path: Buffer.from('./'), type: 'directory', mode: 0o755, time });
  for (const { raw, file, content } of entries) {
    const common = {
      path: dotted(raw),
      time: file?.time ?? time,
      owner: file?.owner,
      ownerNames: file?.ownerNames,
      mode: file ? modeOf(file) : content ? 0o644 : 0o755,
    };
    const first = file && firstNames.get(linkKeyOf(file));
    if (file?.stat.isDirectory() ?? !content)
      yield gnuTarHeader({ ...common, path: dotted(raw, '/'), type: 'directory' });
    else if (first) yield gnuTarHeader({ ...common, type: 'hardlink', link: first });
    else if (file?.stat.isSymbolicLink())
      yield gnuTarHeader({ ...common, type: 'symlink', link: readlinkSync(file.full, 'buffer') });
    else {
      const size = content?.length ?? Number(file?.stat.size);
      if (file) firstNames.set(linkKeyOf(file), common.path);
      yield gnuTarHeader({ ...common, type: 'file', size });
      yield* file ? piecesOf(file.full) : [content];
      yield padding(size);
    }
  }
  yield END_OF_ARCHIVE;
}

function checkFiles(files: readonly PackedFile[]): void {
  for (const { path, stat } of files) {
    if (path.includes('\n'))
      throw new Error(`a DEB cannot hold ${JSON.stringify(path)}, because dpkg's lists have one name on each line`);
    if (!(stat.isFile() || stat.isDirectory() || stat.isSymbolicLink()))
      throw new Error(`a DEB may not have the device or pipe ${path}; make it in a script`);
  }
}

/** The size in KiB, as dpkg counts it: every file rounded up, and one for any other entry. */
function installedSizeOf(entries: readonly DataEntry[]): number {
  const sizes = new Map(
    entries.map(({ raw, file, content }) => [
      file ? linkKeyOf(file) : raw,
      content?.length ?? (file?.stat.isFile() ? Number(file.stat.size) : 1),
    ]),
  );
  return [...sizes.values()].reduce((sum, size) => sum + Math.ceil(size / 1024), 0);
}

function controlFilesOf(
  spec: DebPackSpec,
  report: PackageReport,
  files: readonly PackedFile[],
  entries: readonly DataEntry[],
): Map<string, Buffer> {
  const line = (...parts: (string | Buffer)[]): Buffer =>
    Buffer.concat([...parts, '\n'].map((part) => Buffer.from(part)));
  const isConfiguration = configurationTest(spec);
  const sums = entries.flatMap(({ raw, file, content }) => {
    const sum = content
      ? createHash('md5').update(content).digest('hex')
      : file?.stat.isFile() && !isConfiguration(file) && hashFile(file.full, 'md5');
    return sum ? line(`${sum}  `, raw) : [];
  });
  const isIgnored = nameMatcher(spec.ignoreProvides);
  const keys = publicSonames(report).flatMap((soname) => (!isIgnored(`so:${soname}`) && shlibsKeyOf(soname)) || []);
  // dpkg keeps no extended attributes, so `postinst` sets the file capabilities.
  const setting = files.flatMap((file) =>
    capabilitiesOf(file)
      ? `[ "$1" != configure ] || setcap ${shellQuote(capabilitiesOf(file) ?? '')} ${shellQuote(`/${file.path}`)}`
      : [],
  );
  const hooks = debHooks(spec, files);
  const scripts = ['preinst', 'postinst', 'prerm', 'postrm'].map((key): [string, string] => [
    key,
    scriptOf(key, spec.scripts[key], hooks[key], key === 'postinst' ? setting : []) ?? '',
  ]);
  const triggers = new Set([...(keys.length > 0 ? ['activate-noawait ldconfig'] : []), ...(spec.triggers ?? [])]);
  const all = {
    md5sums: Buffer.concat(sums),
    conffiles: Buffer.concat(files.filter(isConfiguration).map(({ raw }) => line('/', raw))),
    shlibs: [...new Set(keys)]
      .map((key) => `${key} ${report.name} (>= ${spec.version.replace(/-[^-]*$/, '')})\n`)
      .join(''),
    triggers: Array.from(triggers, (trigger) => `${trigger}\n`).join(''),
    ...Object.fromEntries(scripts),
  };
  return new Map(
    Object.entries(all).flatMap(([name, content]) => (content.length > 0 ? [[name, Buffer.from(content)]] : [])),
  );
}

export async function debPack(spec: DebPackSpec, out: string): Promise<void> {
  const { origin, version, architecture, relations, compression = 'gzip' } = spec;
  const report = readCleanReport(spec.report, spec.followsMelange ? 'disabled' : 'allow');
  const { name } = report;
  const built = await filesToPack(spec);
  checkFiles(built);
  checkDeclaredFiles(spec, built, 'systemd');
  const files = adapted(name, spec, built, { compressesManuals: true, hasOpenrc: false });
  const time = spec.time ?? newestTime(files);
  const maintainer = oneLine(spec.maintainer) ?? `The maintainers of ${origin} <${origin}@packages.invalid>`;
  const entries = entriesOf(files, documentsOf(name, spec, maintainer, files));
  const { summary, body } = splitDescription(report);
  const inferred = inferredDepends(spec, report);
  const depends = [
    ...(relations.depends ?? []),
    ...inferred.depends,
    ...(files.some(capabilitiesOf) ? ['libcap2-bin'] : []),
  ];
  const control = formatParagraph({
    Package: name,
    Source: origin === name ? undefined : origin,
    Version: version,
    Architecture: architecture,
    Maintainer: maintainer,
    'Installed-Size': installedSizeOf(entries),
    'Pre-Depends': simplified([...(relations.preDepends ?? []), ...inferred.preDepends]).join(', '),
    Depends: simplified(depends).join(', '),
    Recommends: relations.recommends?.join(', '),
    Suggests: relations.suggests?.join(', '),
    Breaks: relations.breaks?.join(', '),
    Conflicts: relations.conflicts?.join(', '),
    Replaces: relations.replaces?.join(', '),
    Provides: relations.provides?.join(', '),
    Section: spec.section,
    Priority: spec.priority ?? 'optional',
    'Multi-Arch': spec.multiArch,
    Homepage: oneLine(spec.url),
    'Build-Ids': spec.isDebug ? [...debugFilesById(built).keys()].join(' ') : undefined,
    ...spec.fields,
    [EMPTY_FOLDER_FIELD]: emptyFolderAboveDocuments(name, built),
    // A lone dot stands for an empty line, and a line with two spaces is shown as it is.
    Description: [summary, ...body.map((text) => (text.startsWith('.') ? `  ${text}` : ` ${text || '.'}`))].join('\n'),
  });
  const members = [...controlFilesOf(spec, report, files, entries).set('control', Buffer.from(control))].sort(
    ([a], [b]) => (a < b ? -1 : 1),
  );
  const controlTar = gzipSync(
    Buffer.concat([
      gnuTarHeader({ path: Buffer.from('./'), type: 'directory', mode: 0o755, time }),
      ...members.flatMap(([member, content]) => {
        const mode = /^(pre|post)/.test(member) ? 0o755 : 0o644;
        return [
          gnuTarHeader({ path: Buffer.from(`./${member}`), type: 'file', mode, time, size: content.length }),
          content,
          padding(content.length),
        ];
      }),
      END_OF_ARCHIVE,
    ]),
  );
  const head = startOfDeb('control.tar.gz', controlTar, time);
  const path = join(out, PACKED_DEB);
  const descriptor = openSync(path, 'w');
  const { size } = await writeCompressed(compression, dataOf(entries, time), descriptor, head.length + AR_HEADER_SIZE);
  writeSync(
    descriptor,
    Buffer.concat([head, arHeader(`data.tar.${COMPRESSORS[compression].extension}`, size, time)]),
    0,
    undefined,
    0,
  );
  closeSync(descriptor);
  if (size % 2 === 1) appendFileSync(path, '\n');
  const place = {
    Filename: poolPathOf(origin, name, version, architecture),
    Size: statSync(path).size,
    SHA256: hashFile(path, 'sha256'),
  };
  const record = control + formatParagraph(sonameFieldsOf(report));
  writeFileSync(join(out, PACKED.record), toJson({ text: record + formatParagraph(place), time }));
  writeFileSync(join(out, PACKED.entry), toJson(entryOfFields(parseParagraph(record))));
  logAndSaveWarnings(
    out,
    [...inferred.warnings, ...systemdWarnings(name, spec, built)].map((message) => ({ message, place: 0 })),
  );
}
