// Pairs public keys with the programs that sign for them, and verifies each signature that such a program returns.
import { createHash, createPublicKey, verify } from 'node:crypto';
import type { Key } from 'openpgp';
import type { ApkSigner } from '../../lib/apk/signature';
import { once } from '../../lib/io/once';
import { digestSigner } from '../../lib/pgp/digest-signature';
import { type PgpSigner, signingKeyOf } from '../../lib/pgp/sign';
import { readKeyring, verifyDetached } from '../../lib/pgp/verify';
import type { PublicKey } from '../../recipes/plan/plan';
import {
  cannotSign,
  gpgSigner,
  type HeldKey,
  keysOfGpg,
  modulusOf,
  signingByAgent,
  signingByCommand,
} from './programs';

export interface SignerSettings {
  /** One command for each key, in the order of the keys. Without any, gpg signs with every key that it holds. */
  readonly command?: readonly string[];
  readonly passphraseFile?: string;
}

const wrongSignature = (name: string, { command }: SignerSettings): never =>
  cannotSign(
    `${name} does not verify the signature that ${command ? 'the command has returned; it must write the raw signature of the SHA-256 digest that it reads' : 'gpg has returned'}`,
  );

const heldKeysFor = ({ command }: SignerSettings): Promise<HeldKey[]> => (command ? Promise.resolve([]) : keysOfGpg());

const lacksFirstKey = (name: string): never =>
  cannotSign(`gpg has no private key for ${name}; import it, or sign with --command`);

/** Signs one section with each key. */
export type SignSection = (section: Buffer) => Promise<ApkSigner[]>;

export async function apkSigning(keys: readonly PublicKey[], settings: SignerSettings): Promise<SignSection> {
  const held = await heldKeysFor(settings);
  const usable = keys.flatMap(({ name, pem }, position) => {
    const [key, command] = [createPublicKey(pem), settings.command?.[position]];
    const keygrip = held.find(({ modulus }) => modulus?.replace(/^00/, '') === modulusOf(key))?.keygrip;
    if (command !== undefined) return { name, key, signDigest: signingByCommand(command, name) };
    if (keygrip) return { name, key, signDigest: signingByAgent(keygrip) };
    return position === 0 ? lacksFirstKey(name) : [];
  });
  return async (section) => {
    const signers: ApkSigner[] = [];
    for (const { name, key, signDigest } of usable) {
      const size = Math.ceil((key.asymmetricKeyDetails?.modulusLength ?? 0) / 8);
      const raw = await signDigest(createHash('sha256').update(section).digest());
      // A signer may write the signature as a number, with more or fewer zeros before it.
      const signature = Buffer.concat([Buffer.alloc(size), raw]).subarray(-size);
      if (!verify('sha256', section, key, signature)) wrongSignature(name, settings);
      signers.push({ name, sign: () => signature });
    }
    return signers;
  };
}

/** A signer whose signatures are verified, with the key that verifies them. */
export type CheckedSigner = PgpSigner & { readonly publicKey: Key };

function checked(signer: PgpSigner, publicKey: Key, name: string, settings: SignerSettings): CheckedSigner {
  const known = new Map<string, Promise<Buffer>>();
  return {
    isRsa: signer.isRsa,
    publicKey,
    sign(data, kind, seconds) {
      const signAndVerify = async (): Promise<Buffer> => {
        const packet = await signer.sign(data, kind, seconds);
        await verifyDetached(data, packet, [publicKey]).catch(() => wrongSignature(name, settings));
        return packet;
      };
      // The folders of several platforms have the same index, which must get the same signature in each.
      return once(signAndVerify, known)(`${kind} ${createHash('sha256').update(data).digest('hex')}`);
    },
  };
}

export async function pgpSigning(
  keys: readonly PublicKey[],
  settings: SignerSettings,
): Promise<[CheckedSigner, ...CheckedSigner[]]> {
  const held = new Set((await heldKeysFor(settings)).map(({ fingerprint }) => fingerprint?.toLowerCase()));
  const signers: CheckedSigner[] = [];
  for (const [position, { name, pem }] of keys.entries()) {
    const [all, command] = [await readKeyring(Buffer.from(pem)), settings.command?.[position]];
    const isHeld = (key: Key): boolean => key.getKeys().some((part) => held.has(part.getFingerprint()));
    const publicKey = command === undefined ? all.find(isHeld) : all[0];
    if (!publicKey && position === 0) lacksFirstKey(name);
    // An expired key that is not the first of `publicKey` does not sign.
    if (!publicKey || (position > 0 && !(await publicKey.getSigningKey().then(Boolean, () => false)))) continue;
    const signing = await signingKeyOf(publicKey, name);
    const signer =
      command === undefined
        ? gpgSigner(signing, settings.passphraseFile)
        : digestSigner(signing, signingByCommand(command, name));
    signers.push(checked(signer, publicKey, name, settings));
  }
  return signers as [CheckedSigner, ...CheckedSigner[]];
}
