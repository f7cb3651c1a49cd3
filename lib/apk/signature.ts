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

/**
 * Makes the signature section for `signed`. In a package or an index, it comes right before the section that it signs.
 */
export function signatureSection(signed: Buffer, keyName: string, privateKey: KeyObject, time: number): Buffer {
  return gzipSync(tarFile(`.SIGN.RSA256.${keyName}`, sign('sha256', signed, privateKey), time));
}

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
