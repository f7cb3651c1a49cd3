import { type KeyObject, sign, verify } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { tarFile } from '../io/tar';
import { fail } from './error';

export interface Key {
  /** The name of the key's file, by which signatures refer to the key. */
  readonly name: string;
  readonly pem: string;
}

const HOW_TO_NAME =
  'list the file or the address of that key under "keyring": in "environment.contents" of a melange file, or in "apk" of the Pkgfile';

const HASHES = new Map(Object.entries({ RSA: 'sha1', RSA256: 'sha256', RSA512: 'sha512' }));

export interface ApkSigner {
  /** The name of the public key's file. */
  readonly name: string;
  /** Returns the RSA signature of the SHA-256 of a section. */
  sign(section: Buffer): Buffer;
}

export const signerWith = (name: string, privateKey: KeyObject): ApkSigner => ({
  name,
  sign: (section) => sign('sha256', section, privateKey),
});

/**
 * Makes the signature section for `signed`, which is empty without a signer. In a package or an index, it comes right
 * before the section that it signs. apk uses the first signature whose key it has.
 */
export function sectionOfSignatures(signed: Buffer, signers: readonly ApkSigner[], time: number): Buffer {
  const files = signers.map((signer) => tarFile(`.SIGN.RSA256.${signer.name}`, signer.sign(signed), time));
  return files.length > 0 ? gzipSync(Buffer.concat(files)) : Buffer.alloc(0);
}

export const signatureSection = (signed: Buffer, keyName: string, privateKey: KeyObject, time: number): Buffer =>
  sectionOfSignatures(signed, [signerWith(keyName, privateKey)], time);

/**
 * Throws unless one of the keys verifies one of the signatures. Every key is tried, even if its file name is not the
 * one in the signature.
 */
export function checkSignatures(signatures: ReadonlyMap<string, Buffer>, signed: Buffer, keys: readonly Key[]): void {
  const signers: string[] = [];
  for (const [file, signature] of signatures) {
    const [, algorithm = '', signer = file] = /^\.SIGN\.(\w+)\.(.+)$/.exec(file) ?? [];
    const hash = HASHES.get(algorithm);
    const likeliestFirst = keys.toSorted((a, b) => Number(b.name === signer) - Number(a.name === signer));
    if (hash && likeliestFirst.some(({ pem }) => verify(hash, signed, pem, signature))) return;
    signers.push(signer);
  }
  const known = signers.find((signer) => keys.some(({ name }) => name === signer));
  fail(
    known
      ? `its signature does not match the key ${known}: that is the wrong key, or the file is changed or cut short`
      : `no key of the keyring verifies its signature, which was made with ${signers.join(' and ')}; ${HOW_TO_NAME}`,
  );
}
