// Makes the keys that `keygen` writes.
import { createPublicKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { SecretKeyPacket, SignaturePacket } from 'openpgp';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { certify } from '../../lib/pgp/digest-signature';
import { signPlainly } from '../../lib/pgp/plain-signature';
import { loadOpenPgp, readKeyring } from '../../lib/pgp/verify';
import { cannotSign, signingByCommand } from './programs';

/** A new key, as the text of its files. A key that only a command can use has no private file. */
export interface KeyPair {
  readonly privateKey?: string;
  readonly publicKey: string;
}

/** An RSA key that is kept elsewhere, with the command that signs with it. */
export interface ExternalKey {
  readonly publicKey: KeyObject;
  readonly command: string;
}

export function readExternalKey(path: string, command: string): ExternalKey {
  try {
    const publicKey = createPublicKey(readFileSync(path));
    if (publicKey.asymmetricKeyType === 'rsa') return { publicKey, command };
  } catch {
    // A file that is no key gets the same error as a key of another type, below.
  }
  return refuse('BadOption', `--public-key ${quoted(path)} is not an RSA public key in PEM form`);
}

export function apkKeyPair(external: ExternalKey | undefined): KeyPair {
  if (external) return { publicKey: external.publicKey.export({ type: 'spki', format: 'pem' }).toString() };
  return generateKeyPairSync('rsa', {
    modulusLength: 4096,
    privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
    publicKeyEncoding: { type: 'spki', format: 'pem' },
  });
}

/** The key is RSA without subkeys: every version of apt and rpm accepts RSA, and older versions accept no subkey. */
export async function pgpKeyPair(owner: string, fileName: string, external: ExternalKey | undefined): Promise<KeyPair> {
  if (external) {
    const publicKey = await certify(external.publicKey, owner, signingByCommand(external.command, fileName));
    const [key] = await readKeyring(Buffer.from(publicKey));
    await key
      ?.getSigningKey()
      .catch(() => cannotSign('--public-key does not verify the signature that the command has returned'));
    return { publicKey };
  }
  const [, name = owner, email] = /^(.*?)\s*<([^<>\s]+@[^<>\s]+)>$/.exec(owner) ?? [];
  const { privateKey } = await loadOpenPgp().generateKey({
    type: 'rsa',
    rsaBits: 4096,
    userIDs: { name, email },
    subkeys: [],
    format: 'object',
    config: { nonDeterministicSignaturesViaNotation: false },
  });
  const { hash } = loadOpenPgp().enums;
  const key = privateKey.keyPacket as SecretKeyPacket;
  for (const { userID, selfCertifications } of privateKey.users) {
    const certification = selfCertifications[0] as SignaturePacket;
    // By default the key would also prefer SHA-3, of which gpg 2.2 complains when it imports the key.
    certification.preferredHashAlgorithms = [hash.sha512, hash.sha256];
    await signPlainly(certification, key, { userID, key }, key.created);
  }
  return { privateKey: privateKey.armor(), publicKey: privateKey.toPublic().armor() };
}
