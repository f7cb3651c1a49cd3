// Opens the private keys in the secret that signs APK repositories.
import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { type ApkSigner, signerWith } from '../../../lib/apk/signature';
import { APK_PASSPHRASE_SECRET, SIGNING_SECRET } from '../../../packaging/contract/names';
import type { KeysSpec } from '../../../packaging/contract/publishing';
import { lockedKeyError, passphraseOf } from './secrets';

const SECRET = `the secret "${SIGNING_SECRET}"`;

function readPrivateKeys(keys: KeysSpec): KeyObject[] {
  if (!existsSync(keys.secret))
    throw new Error(`apk.publicKey is set, but ${SECRET} is not given; pass --secret id=${SIGNING_SECRET},src=FILE`);
  const blocks = readFileSync(keys.secret, 'latin1').match(
    /-----BEGIN ([A-Z ]*PRIVATE KEY)-----[^]*?-----END \1-----/g,
  );
  return (blocks ?? ['']).map((key) => {
    try {
      return createPrivateKey({ key, passphrase: passphraseOf(keys) ?? '' });
    } catch {
      throw key.includes('ENCRYPTED')
        ? lockedKeyError(keys, SIGNING_SECRET, APK_PASSPHRASE_SECRET)
        : new Error(`${SECRET} is not a private key in PEM form`);
    }
  });
}

/** Makes a signer for each public key whose private half the secret has. It throws unless the first key is among them. */
export function apkSignersOf(keys: KeysSpec | undefined): ApkSigner[] {
  if (!keys) return [];
  const held = readPrivateKeys(keys);
  return keys.publicKeys.flatMap(({ name, pem }, position) => {
    const privateKey = held.find((key) => createPublicKey(key).equals(createPublicKey(pem)));
    if (!privateKey && position === 0) throw new Error(`${SECRET} does not match the public key ${name}`);
    return privateKey ? signerWith(name, privateKey) : [];
  });
}
