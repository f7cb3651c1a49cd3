// Writes and signs the index files of each format.
import { INDEX_FILE } from '../../../lib/apk/index-file';
import { sectionOfSignatures } from '../../../lib/apk/signature';
import { armouredSignatures } from '../../../lib/pgp/sign';
import { apkIndexOf } from '../../../lib/publish/apk';
import { hashedIndexesOf, signaturesOfRelease, type Suite, suiteFilesOf } from '../../../lib/publish/deb';
import type { IndexRecord } from '../../../lib/publish/records';
import { repodataOf, REPOMD_FILE } from '../../../lib/publish/rpm';
import type { IndexSpec } from '../../../packaging/contract/publishing';
import type { FormatName } from '../../../recipes/format/format-names';
import { apkSignersOf } from './apk-signers';
import { pgpSignersOf } from './pgp-signers';

export interface NewIndex {
  readonly records: readonly IndexRecord[];
  readonly architectures: readonly string[];
  /** The date in seconds since 1970. */
  readonly date: number;
  readonly generation: number;
}

/** Files by their paths from the root of the repository. */
export type Files = Map<string, Buffer | string>;

const suiteOf = ({ suite, earlier }: IndexSpec): Suite => ({ ...(suite as Suite), release: earlier?.release });

export const INDEX_WRITERS: Readonly<Record<FormatName, (index: NewIndex, spec: IndexSpec) => Files | Promise<Files>>> =
  {
    apk({ records, generation }, { folder, keys }) {
      const { section, time } = apkIndexOf(records, generation);
      const signatures = sectionOfSignatures(section, apkSignersOf(keys), time);
      return new Map([[`${folder}/${INDEX_FILE}`, Buffer.concat([signatures, section])]]);
    },
    async deb(index, spec) {
      const { folder, keys } = spec;
      const files = suiteFilesOf(index.records, suiteOf(spec), index);
      const signed = keys
        ? await signaturesOfRelease(files.get(`${folder}/Release`) as Buffer, await pgpSignersOf(keys))
        : [];
      return new Map<string, Buffer | string>([
        ...files,
        ...Array.from(signed, ([name, text]) => [`${folder}/${name}`, text] as const),
      ]);
    },
    async rpm({ records, date, generation }, { keys }) {
      const files: Files = repodataOf(records, date, generation);
      if (!keys) return files;
      // An RPM has room for one signature, so a client needs the first key anyway, and repomd.xml gets no other.
      const signature = await armouredSignatures(files.get(REPOMD_FILE) as Buffer, await pgpSignersOf(keys, 1), date);
      return files.set(`${REPOMD_FILE}.asc`, signature);
    },
  };

/** The published index files that are named by their hashes, and so are not overwritten by the new index. */
export const earlierHashedPaths = (spec: IndexSpec): readonly string[] =>
  spec.suite ? hashedIndexesOf(suiteOf(spec)) : (spec.earlier?.hashedPaths ?? []);
