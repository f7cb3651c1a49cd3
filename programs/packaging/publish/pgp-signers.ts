// Opens the OpenPGP keys in the secret that signs DEB and RPM repositories. Equal input, key and date give equal bytes,
// for RSA and Ed25519.
import { existsSync, readFileSync } from 'node:fs';
import type { Key, PrivateKey, SecretKeyPacket } from 'openpgp';
import { signPlainly } from '../../../lib/pgp/plain-signature';
import { type PgpSigner, signingKeyOf } from '../../../lib/pgp/sign';
import { loadOpenPgp, readKeyring } from '../../../lib/pgp/verify';
import { PGP_PASSPHRASE_SECRET, PGP_SIGNING_SECRET } from '../../../packaging/contract/names';
import type { KeysSpec } from '../../../packaging/contract/publishing';
import { lockedKeyError, passphraseOf } from './secrets';

async function readPrivateKeys({ secret, publicKeys: [first] }: KeysSpec): Promise<PrivateKey[]> {
  const { readPrivateKeys: read } = loadOpenPgp();
  if (!existsSync(secret))
    throw new Error(
      `the Pkgfile names the public key ${first?.name}; pass its private half with --secret id=${PGP_SIGNING_SECRET},src=FILE`,
    );
  const bytes = readFileSync(secret);
  const blocks = bytes
    .toString('latin1')
    .match(/-----BEGIN PGP PRIVATE KEY BLOCK-----[^]*?-----END PGP PRIVATE KEY BLOCK-----/g);
  const reading = blocks?.map((armoredKeys) => read({ armoredKeys })) ?? [read({ binaryKeys: bytes })];
  const keys = await Promise.all(reading).catch(() => {
    throw new Error(
      `the secret ${PGP_SIGNING_SECRET} is not an OpenPGP private key; \`gpg --export-secret-keys --armor\` writes one`,
    );
  });
  return keys.flat();
}

/**
 * The secret may have been exported before the key's expiry was extended. So only its key material is used, and the public
 * key decides whether the key may sign, as it does for clients.
 */
async function signerOf(publicKey: Key, privateKey: PrivateKey, name: string, keys: KeysSpec): Promise<PgpSigner> {
  const { createMessage, enums, PacketList, SignaturePacket } = loadOpenPgp();
  const { key, isRsa, dateOf } = await signingKeyOf(publicKey, name);
  const secret = privateKey.getKeys(key.getKeyID())[0]?.keyPacket as SecretKeyPacket | undefined;
  if (!secret || secret.isDummy())
    throw new Error(
      `the secret ${PGP_SIGNING_SECRET} lacks the part of ${name} that signs, which is ${key.getKeyID().toHex().toUpperCase()}`,
    );
  if (!secret.isDecrypted())
    await secret.decrypt(passphraseOf(keys) ?? '').catch(() => {
      throw lockedKeyError(keys, PGP_SIGNING_SECRET, PGP_PASSPHRASE_SECRET);
    });
  return {
    isRsa,
    async sign(data, kind, seconds) {
      const packet = new SignaturePacket();
      packet.signatureType = enums.signature[kind];
      packet.publicKeyAlgorithm = secret.algorithm;
      packet.hashAlgorithm = enums.hash.sha512;
      const [content] = (await createMessage({ binary: new Uint8Array(data) })).packets;
      await signPlainly(packet, secret, content as object, new Date(dateOf(seconds) * 1000));
      const packets = new PacketList();
      packets.push(packet);
      return Buffer.from(packets.write());
    },
  };
}

/**
 * Makes a signer for each public key whose private half the secret has, up to `most` signers. It throws unless the
 * first key is among them. An expired key that is not the first does not sign.
 */
export async function pgpSignersOf(keys: KeysSpec, most = Infinity): Promise<[PgpSigner, ...PgpSigner[]]> {
  const held = await readPrivateKeys(keys);
  const signers: PgpSigner[] = [];
  for (const [position, { name, pem }] of keys.publicKeys.slice(0, most).entries()) {
    const [pair] = (await readKeyring(Buffer.from(pem))).flatMap((publicKey) =>
      held.filter((key) => key.getFingerprint() === publicKey.getFingerprint()).map((key) => [publicKey, key] as const),
    );
    if (!pair && position === 0) throw new Error(`the secret ${PGP_SIGNING_SECRET} is not the private half of ${name}`);
    if (pair && (position === 0 || (await pair[0].getSigningKey().then(Boolean, () => false))))
      signers.push(await signerOf(...pair, name, keys));
  }
  return signers as [PgpSigner, ...PgpSigner[]];
}
