// Generates the copyright file and the changelog, which Debian Policy requires of every package. A package that has its
// own keeps them.
import { readdirSync, readFileSync, rmdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { PackedFile } from '../../../lib/apk/package-writer';
import type { FileEntry } from '../../../lib/io/files';
import { resolvePath } from '../../../lib/io/resolve-path';
import type { DebPackSpec } from '../../../packaging/contract/specs';
import { changelogOf, wrapped } from '../changelog';
import { isLicenseFile, oneLine } from '../packed-files';

const MARK = 'Packed by pkgsmith.';
/** Without SOURCE_DATE_EPOCH the changelog has this date, so that equal files give an equal package. */
const FIXED_DATE = 1_000_000_000;
const COMMON_LICENSES = /\b(L?GPL-[123](\.1)?|GFDL-1\.[23]|Apache-2\.0)/g;

const debianDate = (seconds: number): string => new Date(seconds * 1000).toUTCString().replace('GMT', '+0000');
const pathsOf = (name: string): [copyright: string, changelog: string] => [
  `usr/share/doc/${name}/copyright`,
  `usr/share/doc/${name}/changelog.Debian.gz`,
];

/** Debian keeps these licences in one place, and a copyright file refers to them there. */
const COMMON_TEXT = /^\s*(GNU [\w ]*(GENERAL PUBLIC|DOCUMENTATION) LICENSE\s+Version|Apache License\s+Version 2\.0)/i;

function copyrightOf({ origin, license, copyright }: DebPackSpec, files: readonly PackedFile[]): string {
  const holders = (copyright ?? `the authors of ${origin}.`).split('\n').filter((line) => line.trim());
  const notices = holders.map((holder) => `Copyright ${holder.replace(/^\s*(copyright\s+)?/i, '')}\n`);
  const references = Array.from(
    new Set(license?.match(COMMON_LICENSES)),
    (id) => `On Debian, the text is in /usr/share/common-licenses/${id}.\n`,
  );
  const texts = files
    .filter((file) => isLicenseFile(file) && file.stat.isFile())
    .map(({ full }) => readFileSync(full, 'utf8'))
    .filter((text) => !text.includes('\0') && !(references.length > 0 && COMMON_TEXT.test(text)));
  const statement = `License: ${oneLine(license) ?? 'not stated'}\n${references.join('')}`;
  return [
    notices.join(''),
    statement,
    ...Array.from(new Set(texts), (text) => `${text.trimEnd()}\n`),
    `${MARK}\n`,
  ].join('\n');
}

function changelogTextOf(spec: DebPackSpec, maintainer: string): string {
  const entries = changelogOf(spec, spec.time || FIXED_DATE, MARK).map(
    ({ version, time, author = maintainer, lines }) =>
      [
        `${spec.origin} (${version}) unstable; urgency=medium`,
        lines.map((line) => wrapped('  * ', line)).join('\n'),
        ` -- ${author}  ${debianDate(time)}\n`,
      ].join('\n\n'),
  );
  return [...entries, ...(spec.changelog?.length ? [`# ${MARK}\n`] : [])].join('\n');
}

export function documentsOf(
  name: string,
  spec: DebPackSpec,
  maintainer: string,
  files: readonly PackedFile[],
): Map<string, Buffer> {
  const [copyrightPath, changelogPath] = pathsOf(name);
  return new Map([
    [copyrightPath, Buffer.from(copyrightOf(spec, files))],
    [changelogPath, gzipSync(changelogTextOf(spec, maintainer), { level: 9 })],
  ]);
}

/**
 * This control field names a folder that was empty before pkgsmith added the copyright and the changelog. Unpacking the
 * DEB for a dependent removes those files again, and must keep that folder.
 */
export const EMPTY_FOLDER_FIELD = 'Pkgsmith-Empty-Folder';

export function emptyFolderAboveDocuments(name: string, files: readonly FileEntry[]): string | undefined {
  const [copyright] = pathsOf(name);
  const folder = files.findLast(({ path, stat }) => stat.isDirectory() && copyright.startsWith(`${path}/`))?.path;
  return folder && !files.some(({ path }) => path.startsWith(`${folder}/`)) ? folder : undefined;
}

/**
 * Removes the generated copyright file and changelog from an unpacked package, so that its files equal the result of
 * its build. The folders that become empty are removed too, up to `emptyFolder`.
 */
export function removeDocuments(name: string, root: string, emptyFolder = ''): void {
  for (const path of pathsOf(name)) {
    const found = resolvePath([{ path: root }], path, false);
    const bytes = found?.stat.isFile() ? readFileSync(found.full) : undefined;
    if (!found || !bytes || !(bytes[0] === 0x1f ? gunzipSync(bytes) : bytes).includes(MARK)) continue;
    rmSync(found.full);
    for (
      let folder = dirname(found.full);
      ![root, join(root, emptyFolder)].includes(folder) && readdirSync(folder).length === 0;
      folder = dirname(folder)
    )
      rmdirSync(folder);
  }
}
