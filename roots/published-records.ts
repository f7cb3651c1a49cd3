// Reads the records of the repository that a tree publishes to, in any format.
import { apkRecordRules, apkRecordsOf } from '../lib/publish/apk';
import { debRecordRules, debRecordsOf } from '../lib/publish/deb';
import { type IndexRecord, providersAmong, type RecordRules } from '../lib/publish/records';
import { rpmRecordRules, rpmRecordsOf } from '../lib/publish/rpm';
import type { Release } from '../lib/publish/withdrawn';
import type { FormatName } from '../recipes/format/format-names';
import { readIndexFiles } from './apk/index-files';
import { readIndex } from './deb/answers';

export interface PublishedIndexes {
  readonly format: FormatName;
  readonly architecture: string;
  readonly indexes: readonly { readonly path: string; readonly sha256?: string }[];
  /** The keys that verify an APK index. An index of another format is verified by its SHA-256. */
  readonly keys: readonly { readonly path: string; readonly name: string }[];
  readonly allowUnsigned: boolean;
}

export const RECORD_RULES: Readonly<Record<FormatName, RecordRules>> = {
  apk: apkRecordRules,
  deb: debRecordRules,
  rpm: rpmRecordRules,
};

export async function readPublishedRecords(spec: PublishedIndexes): Promise<IndexRecord[]> {
  const { format, architecture, indexes, keys, allowUnsigned } = spec;
  try {
    if (format === 'apk') {
      const { values, faults } = readIndexFiles({ indexes, keys, allowUnsigned, architecture });
      if (faults[0]) throw new Error(faults[0].message);
      return values.flatMap(({ records }) => apkRecordsOf(records, architecture));
    }
    const texts = await Promise.all(indexes.map(readIndex));
    return format === 'deb' ? debRecordsOf(texts) : rpmRecordsOf(texts);
  } catch (error) {
    throw new Error(`cannot use the published index: ${(error as Error).message}`, { cause: error });
  }
}

interface DependentsSpec {
  readonly published: PublishedIndexes;
  /** The packages of one recipe, with the main package first. */
  readonly family: readonly string[];
}

/** Matches a dependency on a shared library, as `needsOf` spells it in any format. */
const LIBRARY_NEED = /^so:|^[^\s/]*\.so\b/;

/** Finds the releases that need a library which any listed release of a recipe has. */
export async function findDependents({ published, family }: DependentsSpec): Promise<Release[]> {
  const rules = RECORD_RULES[published.format];
  const all = await readPublishedRecords(published);
  const isOfFamily = ({ entry }: IndexRecord): boolean => family.includes(entry.name) || entry.origin === family[0];
  const providersOf = providersAmong(all.filter(isOfFamily), rules);
  // A DEB records each needed library as `PACKAGE:SONAME`, so this works even after the release with that library has
  // left the index.
  const needsLibrary = ({ entry }: IndexRecord): boolean =>
    rules
      .needsOf(entry)
      .some(
        (need) =>
          LIBRARY_NEED.test(need.text) &&
          (providersOf(need).length > 0 || need.names.some((name) => family.includes(name))),
      );
  return all
    .filter((record) => !isOfFamily(record) && needsLibrary(record))
    .map(({ entry: { name, version } }) => ({ name, version }));
}
