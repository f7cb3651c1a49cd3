import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { openIndex } from '../../lib/apk/index-file';
import { openPackage, signatureSizeOf, verifyData } from '../../lib/apk/package-reader';
import { sectionOfSignatures } from '../../lib/apk/signature';
import { readPart } from '../../lib/io/files';
import { apkIndexOf, apkRecordsOf } from '../../lib/publish/apk';
import type { IndexRecord } from '../../lib/publish/records';
import type { FileChange } from '../write';
import { refuseFile } from './programs';
import { changeOfHead, changeTo, type Repository, type Signing } from './repositories';
import type { SignSection } from './signers';

/** Signs one package, and returns the size that its file then has. */
async function signPackage(
  path: string,
  { entry }: IndexRecord,
  sign: SignSection,
  changes: FileChange[],
): Promise<number> {
  const [pkg, start] = [openPackage(path, entry), signatureSizeOf(path)];
  verifyData(pkg);
  const control = readPart(path, start, pkg.data.start - start);
  const head = sectionOfSignatures(control, await sign(control), pkg.info.builddate);
  if (!head.equals(readPart(path, 0, start))) changes.push(changeOfHead(path, start, head));
  return pkg.size - start + head.length;
}

export async function signApks(
  repositories: readonly Repository[],
  sign: SignSection,
  resigns: boolean,
): Promise<Signing> {
  const [ofPackages, ofIndexes]: [FileChange[], FileChange[]] = [[], []];
  for (const { root, index, unsigned } of repositories) {
    let current = index;
    try {
      const { records, generation } = openIndex(readFileSync(index), { keys: [], allowUnsigned: true });
      const signed: IndexRecord[] = [];
      for (const record of apkRecordsOf(records, basename(dirname(index)))) {
        current = join(root, record.path);
        if (!existsSync(current) && unsigned?.has(record.path)) throw new Error('it is missing');
        const isDue = existsSync(current) && (resigns || signatureSizeOf(current) === 0);
        // A run that was killed may have signed a package, and not yet its index.
        const size = isDue
          ? await signPackage(current, record, sign, ofPackages)
          : unsigned?.has(record.path) && statSync(current).size;
        signed.push(
          size ? { ...record, texts: record.texts.map((text) => text.replace(/^S:\d+$/m, `S:${size}`)) } : record,
        );
      }
      const { section, time } = apkIndexOf(signed, generation);
      ofIndexes.push(
        ...changeTo(index, Buffer.concat([sectionOfSignatures(section, await sign(section), time), section])),
      );
    } catch (error) {
      refuseFile(current, error);
    }
  }
  return { changes: [...ofPackages, ...ofIndexes], packageCount: ofPackages.length };
}
