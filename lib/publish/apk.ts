// Reads and writes the records of an APK index.
import { constraintInIndex } from '../apk/constraint';
import { fileNameOf, parseRecord, supplies } from '../apk/entry';
import { indexSection } from '../apk/index-file';
import { nameIn } from '../apk/listing';
import { compareVersions, versionInIndex } from '../apk/version';
import type { IndexRecord, RecordRules } from './records';

export const apkRecordRules: RecordRules = {
  noarch: 'noarch',
  compareVersions: (a, b) => compareVersions(versionInIndex(a), versionInIndex(b)),
  needsOf: ({ depends }) =>
    depends.flatMap((text) => {
      const constraint = constraintInIndex(text);
      if (!constraint || constraint.isConflict) return [];
      return { text, names: [constraint.name], isMetBy: (other) => supplies(other, constraint) };
    }),
  namesOf: ({ name, provides }) => [name, ...provides.map(nameIn)],
};

/** Splits an index into records. Every package of an index lies in the folder of that index, whatever its architecture. */
export function apkRecordsOf(index: Buffer, folder: string): IndexRecord[] {
  const texts = index.toString('latin1').split(/\n\n+/);
  return texts
    .filter((text) => text.trim())
    .map((text) => {
      const entry = { ...parseRecord(Buffer.from(text, 'latin1').toString()), architecture: folder };
      return { entry, path: `${folder}/${fileNameOf(entry)}`, texts: [text.replace(/\n$/, '')] };
    });
}

/** Writes the unsigned section of an index. Its time is that of the newest package. */
export function apkIndexOf(records: readonly IndexRecord[], generation: number): { section: Buffer; time: number } {
  const text = records.map(({ texts }) => `${texts.join('')}\n\n`).join('');
  const time = Array.from(text.matchAll(/^t:(\d+)$/gm)).reduce((latest, [, one]) => Math.max(latest, Number(one)), 0);
  return { section: indexSection(Buffer.from(text, 'latin1'), time, generation), time };
}
