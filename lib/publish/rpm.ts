// Reads and writes the records under repodata/.
import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { readPackagesById, readPrimaryWithSources } from '../rpm/read-repodata';
import { nameInRelation, supplies } from '../rpm/relations';
import { indexXml, repomdXml, RPM_INDEXES, type RpmIndexName } from '../rpm/repodata';
import { compareRpmVersions } from '../rpm/version';
import type { IndexRecord, RecordRules } from './records';

export const REPOMD_FILE = 'repodata/repomd.xml';

export const rpmRecordRules: RecordRules = {
  noarch: 'noarch',
  compareVersions: compareRpmVersions,
  needsOf: ({ depends }) =>
    depends
      .filter((text) => !text.startsWith('rpmlib('))
      .map((text) => ({ text, names: [nameInRelation(text)], isMetBy: (other) => supplies(other, text) })),
  namesOf: ({ name, provides }) => [name, ...provides.map(nameInRelation)],
};

/**
 * Joins the indexes of a repository into records. They are given in the order of RPM_INDEXES, with one character for each
 * byte, and all but the first may be left out. A record provides those of its files that some package requires.
 */
export function rpmRecordsOf([primary = '', ...others]: readonly string[]): IndexRecord[] {
  const listed = readPrimaryWithSources(primary);
  const required = new Set(listed.flatMap(({ rpm }) => rpm.depends.filter((text) => text.startsWith('/'))));
  const details = RPM_INDEXES.slice(1, others.length + 1).map((name, position) =>
    readPackagesById(name, others[position] ?? '', required),
  );
  return listed.map(({ rpm: { path, sha256, provides, ...rest }, source, files }) => {
    const more = details.map((byId) => byId.get(sha256));
    const paths = [...files.filter((file) => required.has(file)), ...more.flatMap((one) => one?.files ?? [])];
    return {
      entry: { ...rest, checksum: sha256, provides: [...provides, ...paths] },
      path,
      texts: [source, ...more.map((one) => one?.source ?? '')],
    };
  });
}

/**
 * Parses merged records again, so that each package provides those of its own files that any of the packages requires.
 */
export function withRequiredFiles(records: readonly IndexRecord[]): IndexRecord[] {
  const xmlOf = (position: number): string =>
    indexXml(
      RPM_INDEXES[position] as RpmIndexName,
      records.flatMap(({ texts }) => texts[position] || []),
    );
  return rpmRecordsOf([0, 1].map((position) => Buffer.from(xmlOf(position)).toString('latin1')));
}

/** Writes the unsigned files of repodata/, by their paths from the root of the repository. */
export function repodataOf(records: readonly IndexRecord[], date: number, generation: number): Map<string, Buffer> {
  const indexes = RPM_INDEXES.map((name, position) => {
    const elements = records.flatMap(({ texts }) => texts[position] || []);
    const bytes = gzipSync(indexXml(name, elements));
    const sha256 = createHash('sha256').update(bytes).digest('hex');
    return { name, path: `repodata/${sha256}-${name}.xml.gz`, sha256, size: bytes.length, bytes };
  });
  const repomd = Buffer.from(repomdXml(indexes, date, generation));
  return new Map([...indexes.map(({ path, bytes }) => [path, bytes] as const), [REPOMD_FILE, repomd]]);
}
