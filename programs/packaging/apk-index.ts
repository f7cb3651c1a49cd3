import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import {
  appendFileSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { fileNameOf, parseRecord } from '../../lib/apk/entry';
import { fail } from '../../lib/apk/error';
import { INDEX_FILE, indexSection, readIndex } from '../../lib/apk/index-file';
import { type PackageInfo, recordOf } from '../../lib/apk/package-info';
import { openPackage, verifyData } from '../../lib/apk/package-reader';
import { PARTS } from '../../lib/apk/parts';
import { checksumOf } from '../../lib/apk/sections';
import { signatureSection } from '../../lib/apk/signature';
import { eachChunk, readJson, withFile } from '../../lib/io/files';
import { SIGNING_SECRET } from '../../packaging/contract/names';
import type { IndexSpec, JoinSpec, RepositorySpec } from '../../packaging/contract/specs';
import { readIndexFiles } from '../../roots/apk/index-files';

const SECRET = `the secret "${SIGNING_SECRET}"`;

type Signer = (section: Buffer, time: number) => Buffer;

function readPrivateKey(path: string): KeyObject {
  if (!existsSync(path))
    throw new Error(`apk.publicKey is set, but ${SECRET} is not given; pass --secret id=${SIGNING_SECRET},src=FILE`);
  try {
    return createPrivateKey(readFileSync(path));
  } catch {
    throw new Error(`${SECRET} is not a private key in PEM form without a passphrase`);
  }
}

/** Makes a function that gives the signature for a section. Without a key, the signature is empty. */
function signerFor(key: IndexSpec['key']): Signer {
  if (!key) return () => Buffer.alloc(0);
  const privateKey = readPrivateKey(key.secret);
  if (!createPublicKey(privateKey).equals(createPublicKey(key.pem)))
    throw new Error(`${SECRET} does not match the public key ${key.name}`);
  return (section, time) => signatureSection(section, key.name, privateKey, time);
}

/** Writes the index, and each package's signature. It reads no package's data, so it is cheap to run every time. */
export function index({ parts, key }: IndexSpec, out: string): void {
  const signer = signerFor(key);
  let time = 0;
  const records = parts.map((folder) => {
    const info = readJson<PackageInfo>(`${folder}/${PARTS.info}`);
    const control = readFileSync(`${folder}/${PARTS.control}`);
    const signature = signer(control, info.builddate);
    writeFileSync(`${out}/${info.pkgname}.signature`, signature);
    time = Math.max(time, info.builddate);
    const size = signature.length + control.length + statSync(`${folder}/${PARTS.data}`).size;
    return `${recordOf(info, checksumOf(control), size)}\n`;
  });
  const section = indexSection(Buffer.from(records.join('')), time);
  writeFileSync(`${out}/${INDEX_FILE}`, Buffer.concat([signer(section, time), section]));
}

export function repository({ parts, index: indexFolder, architecture }: RepositorySpec, out: string): void {
  mkdirSync(`${out}/${architecture}`);
  copyFileSync(`${indexFolder}/${INDEX_FILE}`, `${out}/${architecture}/${INDEX_FILE}`);
  for (const folder of parts) {
    const { pkgname, pkgver } = readJson<PackageInfo>(`${folder}/${PARTS.info}`);
    withFile(`${out}/${architecture}/${pkgname}-${pkgver}.apk`, 'w', (apk) => {
      for (const member of [
        `${indexFolder}/${pkgname}.signature`,
        `${folder}/${PARTS.control}`,
        `${folder}/${PARTS.data}`,
      ]) {
        withFile(member, 'r', (descriptor) => eachChunk(descriptor, (piece) => appendFileSync(apk, piece)));
      }
    });
  }
}

/** Copies the APKs of an earlier output that no new one replaces, and returns their records. */
function keepEarlier(
  { path, shownAs }: NonNullable<JoinSpec['earlierOutput']>,
  fresh: readonly Buffer[],
  to: string,
): Buffer {
  const replaced = new Set(
    fresh.flatMap((records) => records.toString().split('\n\n').map(parseRecord).map(fileNameOf)),
  );
  const names = readdirSync(path).filter((name) => name.endsWith('.apk') && !replaced.has(name));
  const records = names.sort().map((name) => {
    try {
      const pkg = openPackage(`${path}/${name}`);
      const { info, checksum, size } = pkg;
      verifyData(pkg);
      if (name !== fileNameOf({ name: info.pkgname, version: info.pkgver }))
        fail(`it holds ${info.pkgname}-${info.pkgver}`);
      copyFileSync(`${path}/${name}`, `${to}/${name}`);
      return `${recordOf(info, checksum, size)}\n`;
    } catch (error) {
      throw new Error(`cannot list ${shownAs}/${name} of an earlier build: ${(error as Error).message}; remove it`, {
        cause: error,
      });
    }
  });
  return Buffer.from(records.join(''));
}

/**
 * Merges the new indexes with the published index and with the APKs of an earlier output, and signs the result. The
 * published records are copied unchanged, so they keep any fields that their writer gave them.
 */
export function join({ indexes, published, earlierOutput, architecture, key }: JoinSpec, out: string): void {
  const signer = signerFor(key);
  const { values: earlier = [], faults = [] } = published ? readIndexFiles(published) : {};
  if (faults.length > 0) throw new Error(`cannot use the published index: ${faults[0]?.message}`);
  const fresh = indexes.map((folder) =>
    readIndex(readFileSync(`${folder}/${INDEX_FILE}`), { keys: [], allowUnsigned: true }),
  );
  mkdirSync(`${out}/${architecture}`);
  const kept = earlierOutput ? [keepEarlier(earlierOutput, fresh, `${out}/${architecture}`)] : [];
  const texts = [...earlier, ...kept, ...fresh]
    .map((records) => records.toString('latin1').replace(/\n+$/, ''))
    .filter(Boolean);
  const records = texts.map((text) => `${text}\n\n`).join('');
  const time = Array.from(records.matchAll(/^t:(\d+)$/gm)).reduce(
    (latest, [, one]) => Math.max(latest, Number(one)),
    0,
  );
  const section = indexSection(Buffer.from(records, 'latin1'), time);
  writeFileSync(`${out}/${architecture}/${INDEX_FILE}`, Buffer.concat([signer(section, time), section]));
}
