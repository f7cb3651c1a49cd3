// Reads and writes the records of a Debian suite.
import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { gzipSync } from 'node:zlib';
import { formatParagraph, parseParagraph } from '../deb/control';
import { type DebEntry, entryOfFields } from '../deb/packages';
import { meets, nameInRelation, parseAlternatives } from '../deb/relations';
import { GENERATION_FIELD, hashesOfRelease } from '../deb/release';
import { compareDebVersions } from '../deb/version';
import { armouredSignatures, clearSigned, type PgpSigner } from '../pgp/sign';
import { type IndexRecord, type Need, type RecordRules, visibleTo } from './records';

function needOfRelation(text: string): Need {
  const relations = parseAlternatives(text) ?? [];
  const names = relations.map(({ name }) => name);
  return { text, names, isMetBy: (other) => relations.some((relation) => meets(other, relation)) };
}

/**
 * The libraries that a DEB links to. `Depends` names a library's package and not its soname, so it stays satisfied
 * after the soname has changed, and the sonames need a check of their own. A package whose record lists no sonames is
 * assumed to have the library.
 */
export function sonameNeedsOf({ neededSonames = [] }: DebEntry): Need[] {
  return neededSonames.map((word) => {
    const [supplier = '', soname = ''] = word.split(':');
    return {
      text: `${soname} of ${supplier}`,
      names: [supplier, `so:${soname}`],
      isMetBy: ({ name, sonames }) => sonames?.includes(soname) ?? name === supplier,
    };
  });
}

export const debRecordRules: RecordRules = {
  noarch: 'all',
  compareVersions: compareDebVersions,
  needsOf: (entry: DebEntry) => [
    ...[...(entry.preDepends ?? []), ...entry.depends].map(needOfRelation),
    ...sonameNeedsOf(entry),
  ],
  namesOf: ({ name, provides, sonames = [] }) => [
    name,
    ...provides.map(nameInRelation),
    ...sonames.map((soname) => `so:${soname}`),
  ],
};

/** Splits Packages files into records. Each text has one character for each byte. A file that several list is one record. */
export function debRecordsOf(indexes: readonly string[]): IndexRecord[] {
  const paragraphs = indexes.flatMap((text) => text.split(/\r?\n(?:\r?\n)+/)).filter((text) => text.trim());
  const records = paragraphs.map((text): IndexRecord => {
    const entry = entryOfFields(parseParagraph(text));
    return { entry, path: posix.normalize(entry.filename ?? ''), texts: [text.replace(/^\s+|[\r\n]+$/g, '')] };
  });
  return [...new Map(records.map((record) => [record.path, record])).values()];
}

export interface Suite {
  readonly suite: string;
  readonly component: string;
  readonly origin?: string;
  readonly label?: string;
  /** The text of the published Release file. The new file keeps its other components. */
  readonly release?: string;
}

const isIndexOf = (component: string, path: string): boolean => path.startsWith(`${component}/binary-`);

/** The copies by hash of a component's indexes in a Release file, by their paths from the root of the repository. */
export function hashedIndexesOf({ suite, component, release = '' }: Suite): string[] {
  const fields = parseParagraph(release);
  return [...(fields.get('acquire-by-hash') === 'yes' ? hashesOfRelease(fields) : [])]
    .filter(([path]) => isIndexOf(component, path))
    .map(([path, { sha256 }]) => `dists/${suite}/${posix.dirname(path)}/by-hash/SHA256/${sha256}`);
}

/** Writes the unsigned files of dists/SUITE, by their paths from the root of the repository. */
export function suiteFilesOf(
  records: readonly IndexRecord[],
  { suite, component, origin, label, release = '' }: Suite,
  { architectures, date, generation }: { architectures: readonly string[]; date: number; generation: number },
): Map<string, Buffer> {
  const before = parseParagraph(release);
  const hashes = new Map([...hashesOfRelease(before)].filter(([path]) => !isIndexOf(component, path)));
  const files = new Map<string, Buffer>();
  const sorted = records.toSorted((a, b) => (a.path < b.path ? -1 : 1));
  for (const architecture of architectures) {
    const paragraphs = visibleTo(architecture, sorted, debRecordRules).map(({ texts }) => `${texts.join('')}\n`);
    const packages = Buffer.from(paragraphs.join('\n'), 'latin1');
    const folder = `${component}/binary-${architecture}`;
    for (const [name, bytes] of Object.entries({ Packages: packages, 'Packages.gz': gzipSync(packages) })) {
      const sha256 = createHash('sha256').update(bytes).digest('hex');
      hashes.set(`${folder}/${name}`, { sha256, size: bytes.length });
      // With the copy by hash, a client that has the previous Release file still finds the matching index while the
      // repository is being updated.
      files.set(`${folder}/${name}`, bytes).set(`${folder}/by-hash/SHA256/${sha256}`, bytes);
    }
  }
  const text = formatParagraph({
    Origin: origin ?? before.get('origin'),
    Label: label ?? before.get('label'),
    Suite: suite,
    Codename: suite,
    Date: new Date(date * 1000).toUTCString().replace('GMT', 'UTC'),
    'Acquire-By-Hash': 'yes',
    Architectures: architectures.join(' '),
    Components: [...new Set([...(before.get('components')?.split(/\s+/) ?? []), component])].join(' '),
    [GENERATION_FIELD]: generation || undefined,
    SHA256: [...hashes]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([path, { sha256, size }]) => `\n ${sha256} ${size} ${path}`)
      .join(''),
  });
  files.set('Release', Buffer.from(text));
  return new Map(Array.from(files, ([path, bytes]) => [`dists/${suite}/${path}`, bytes]));
}

/** Signs a Release file with every signer, and returns the two signed files by their names. */
export async function signaturesOfRelease(
  release: Buffer,
  signers: readonly PgpSigner[],
): Promise<Map<string, string>> {
  const date = Date.parse(parseParagraph(release.toString()).get('date') ?? '') / 1000 || 0;
  return new Map([
    ['Release.gpg', await armouredSignatures(release, signers, date)],
    ['InRelease', await clearSigned(release.toString(), signers, date)],
  ]);
}
