// Reads the records of the packages that a build has made.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readJson } from '../../../lib/io/files';
import { apkRecordsOf } from '../../../lib/publish/apk';
import { debRecordsOf } from '../../../lib/publish/deb';
import type { IndexRecord } from '../../../lib/publish/records';
import { rpmRecordsOf } from '../../../lib/publish/rpm';
import { indexXml, RPM_INDEXES, type RpmIndexName } from '../../../lib/rpm/repodata';
import { USUAL_POOL } from '../../../packaging/contract/names';
import type { RecordsSpec } from '../../../packaging/contract/publishing';

/** The file that a step writes for one package. An RPM has an element for each index in place of `text`. */
type WrittenRecord = Record<'text' | RpmIndexName, string> & { readonly time: number };

const asBytes = (text: string): string => Buffer.from(text).toString('latin1');

/** Returns the records, and the time of the newest package. */
export function readFreshRecords({ format, fresh, pool }: RecordsSpec): { records: IndexRecord[]; time: number } {
  const written = fresh.flatMap(({ path }) =>
    readdirSync(path)
      .sort()
      .map((name) => readJson<WrittenRecord>(join(path, name))),
  );
  const paragraphs = (): string => written.map(({ text }) => text).join('\n');
  const readers = {
    apk: () => apkRecordsOf(Buffer.from(paragraphs()), fresh[0]?.architecture ?? ''),
    // A DEB is packed once for all suites, so its record does not know the folder of this suite.
    deb: () => debRecordsOf([asBytes(paragraphs().replaceAll(`\nFilename: ${USUAL_POOL}/`, `\nFilename: ${pool}/`))]),
    rpm: () =>
      rpmRecordsOf(
        RPM_INDEXES.map((name) =>
          asBytes(
            indexXml(
              name,
              written.map((record) => record[name]),
            ),
          ),
        ),
      ),
  };
  return { records: readers[format](), time: written.reduce((latest, { time }) => Math.max(latest, time), 0) };
}

/** Joins published and new records. A new record replaces a published one with the same path. */
export const joinRecords = (...lists: (readonly IndexRecord[])[]): IndexRecord[] => [
  ...new Map(lists.flat().map((record) => [record.path, record])).values(),
];

/** Makes a function that gives the `place` of a warning about a package. */
export function placesIn({ recipes }: RecordsSpec): (name: string) => number {
  const places = new Map(recipes.map(({ name }, position) => [name, position + 1]));
  return (name) => places.get(name) ?? 0;
}
