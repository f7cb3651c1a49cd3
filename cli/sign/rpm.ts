import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { hashFile, readPart } from '../../lib/io/files';
import { armouredSignatures } from '../../lib/pgp/sign';
import { verifyDetached } from '../../lib/pgp/verify';
import { formatFileList, parseFileList, UNLISTED_FILE } from '../../lib/publish/file-lists';
import type { IndexRecord } from '../../lib/publish/records';
import { repodataOf, REPOMD_FILE, rpmRecordsOf } from '../../lib/publish/rpm';
import { bytesOfTag, LEAD_SIZE, numberOfTag } from '../../lib/rpm/header';
import { headerRangeOf, signatureHeaderOf } from '../../lib/rpm/package-file';
import { readRepomd, stampsOfRepomd } from '../../lib/rpm/read-repodata';
import { TAGS } from '../../lib/rpm/tags';
import { readIndex } from '../../roots/deb/answers';
import type { FileChange } from '../write';
import { cannotSign, refuseFile } from './programs';
import { changeOfHead, changeTo, type Repository, type Signing, withHead } from './repositories';
import type { CheckedSigner } from './signers';

/** The values in an RPM's index records that change when it is signed. */
interface SignedFile {
  readonly sha256: string;
  readonly size: number;
  readonly start: number;
  readonly end: number;
}

function signatureIn(signatureHeader: Buffer): Buffer | undefined {
  const { rsa, other } = TAGS.signature.openPgp;
  return bytesOfTag(signatureHeader, rsa) ?? bytesOfTag(signatureHeader, other);
}

/**
 * Signs one RPM, and returns its new checksum, size and header range. A published RPM that has a signature is passed
 * over, unless `resigns` is set.
 */
async function signPackage(
  path: string,
  { entry }: IndexRecord,
  { signer, resigns, isNew }: { signer: CheckedSigner; resigns: boolean; isNew: boolean },
  changes: FileChange[],
): Promise<SignedFile | undefined> {
  const { start, end } = headerRangeOf(path);
  const [old, header] = [readPart(path, LEAD_SIZE, start - LEAD_SIZE), readPart(path, start, end - start)];
  const signature = signatureIn(old);
  if (signature && !resigns && !isNew) return undefined;
  // A run that was killed may have signed a package, and not yet its index.
  const isOurs = async (): Promise<boolean> =>
    signature !== undefined && (await verifyDetached(header, signature, [signer.publicKey]).then(Boolean, () => false));
  if (hashFile(path, 'sha256') !== entry.checksum && !(await isOurs()))
    throw new Error('the index has another SHA-256 for it');
  if (numberOfTag(header, TAGS.main.payloadDigest.algorithm) === undefined)
    throw new Error('its header has no digest of its payload, so a signature would not cover its files');

  const packet = await signer.sign(header, 'binary', numberOfTag(header, TAGS.main.build.time) ?? 0);
  const sizeOf = (
    tags: (typeof TAGS.signature)['archiveSize' | 'headerAndPayloadSize'],
  ): { short?: number[]; long?: number[] } => ({
    short: [numberOfTag(old, tags.short) ?? []].flat(),
    long: [numberOfTag(old, tags.long) ?? []].flat(),
  });
  const head = Buffer.concat([
    readPart(path, 0, LEAD_SIZE),
    signatureHeaderOf(header, {
      openPgp: signer.isRsa ? { rsa: packet } : { other: packet },
      headerAndPayloadSize: sizeOf(TAGS.signature.headerAndPayloadSize),
      archiveSize: sizeOf(TAGS.signature.archiveSize),
    }),
  ]);
  if (!head.equals(readPart(path, 0, start))) changes.push(changeOfHead(path, start, head));
  const hash = createHash('sha256');
  for (const piece of withHead(path, start, head)) hash.update(piece);
  const growth = head.length - start;
  return { sha256: hash.digest('hex'), size: statSync(path).size + growth, start: start + growth, end: end + growth };
}

function recordOfSigned(record: IndexRecord, { sha256, size, start, end }: SignedFile): IndexRecord {
  const texts = record.texts.map((text) =>
    text
      .replaceAll(record.entry.checksum, sha256)
      .replace(/(<size\b[^>]*\bpackage=["'])\d+/, `$1${size}`)
      .replace(/<rpm:header-range\b[^>]*>/, `<rpm:header-range start="${start}" end="${end}"/>`),
  );
  return { ...record, texts };
}

interface OpenRepository extends Repository, ReturnType<typeof stampsOfRepomd> {
  readonly records: readonly IndexRecord[];
  /** The paths of the three indexes, from the root of the repository. */
  readonly hashedPaths: readonly string[];
}

async function open(repository: Repository): Promise<OpenRepository> {
  try {
    const repomd = readFileSync(repository.index, 'utf8');
    const indexes = readRepomd(repomd);
    const texts = await Promise.all(
      indexes.map(({ path, sha256 }) => readIndex({ path: join(repository.root, path), sha256 })),
    );
    return {
      ...repository,
      ...stampsOfRepomd(repomd),
      records: rpmRecordsOf(texts),
      hashedPaths: indexes.map(({ path }) => path),
    };
  } catch (error) {
    return refuseFile(repository.index, error);
  }
}

/**
 * Rewrites and signs the index of a repository. `signed` maps each RPM's checksum in the index to its checksum, size
 * and header range after signing.
 */
async function signIndex(
  repository: OpenRepository,
  signed: ReadonlyMap<string, SignedFile>,
  signer: CheckedSigner,
): Promise<Signing> {
  const { root, index, unsigned, date, generation, hashedPaths } = repository;
  const records = repository.records.map((record) => {
    const file = signed.get(record.entry.checksum);
    if (!file && unsigned?.has(record.path))
      cannotSign(
        `${index} lists the unsigned ${record.path}, which is not in the folder; give the folder that has the output of every platform`,
      );
    return file && file.sha256 !== record.entry.checksum ? recordOfSigned(record, file) : record;
  });
  const isUnchanged = records.every((record, position) => record === repository.records[position]);
  const files: Map<string, Buffer | string> = isUnchanged
    ? new Map([[REPOMD_FILE, readFileSync(index)]])
    : repodataOf(records, date, generation);
  files.set(`${REPOMD_FILE}.asc`, await armouredSignatures(files.get(REPOMD_FILE) as Buffer, [signer], date));
  const superseded = isUnchanged ? [] : hashedPaths.filter((path) => !files.has(path));
  const list = join(dirname(index), UNLISTED_FILE);
  const unlisted = [
    ...(existsSync(list) ? parseFileList(readFileSync(list, 'utf8')) : []),
    ...(unsigned ? [] : superseded),
  ];
  return {
    changes: [
      ...[...files].flatMap(([path, content]) => changeTo(join(root, path), content)),
      ...(unlisted.length > 0 ? changeTo(list, formatFileList(unlisted.filter((path) => !files.has(path)))) : []),
    ],
    packageCount: 0,
    // Clients may still ask for the old index files of a published repository, so those go into unlisted.txt, and are
    // not deleted.
    obsolete: unsigned ? superseded.map((path) => join(root, path)) : [],
  };
}

/** Signs the RPMs of all repositories before any index, because the index of one platform lists the RPMs of the others. */
export async function signRpms(
  repositories: readonly Repository[],
  signer: CheckedSigner,
  resigns: boolean,
): Promise<Signing> {
  const opened = await Promise.all(repositories.map(open));
  const [changes, signed] = [[] as FileChange[], new Map<string, SignedFile>()];
  for (const { root, records, unsigned } of opened) {
    for (const record of records.filter(({ path }) => existsSync(join(root, path)))) {
      const [path, isNew] = [join(root, record.path), unsigned?.has(record.path) ?? false];
      const file = await signPackage(path, record, { signer, resigns, isNew }, changes).catch((error: unknown) =>
        refuseFile(path, error),
      );
      if (file) signed.set(record.entry.checksum, file).set(file.sha256, file);
    }
  }
  const indexes: Signing[] = [];
  for (const repository of opened) indexes.push(await signIndex(repository, signed, signer));
  return {
    changes: [...changes, ...indexes.flatMap((one) => one.changes)],
    packageCount: changes.length,
    obsolete: indexes.flatMap(({ obsolete = [] }) => obsolete),
  };
}
