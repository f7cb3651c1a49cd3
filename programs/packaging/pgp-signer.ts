// Signs with the tree's OpenPGP key. Equal input, key and date give equal bytes, for RSA and Ed25519.
import { existsSync, readFileSync } from 'node:fs';
import type { Message } from 'openpgp';
import { loadOpenPgp, readKeyring } from '../../lib/pgp/verify';
import { PGP_SIGNING_SECRET } from '../../packaging/contract/names';
import type { PgpKeySpec } from '../../packaging/contract/specs';

export interface Signer {
  readonly isRsa: boolean;
  clearSign(text: string): Promise<string>;
  armoured(data: Buffer): Promise<string>;
  packet(data: Buffer): Promise<Buffer>;
}

export async function signerFor({ name, armoured, secret }: PgpKeySpec, seconds: number): Promise<Signer> {
  const { readPrivateKey, createCleartextMessage, createMessage, sign, enums } = loadOpenPgp();
  if (!existsSync(secret))
    throw new Error(
      `the Pkgfile names the public key ${name}; pass its private half with --secret id=${PGP_SIGNING_SECRET},src=FILE`,
    );
  const bytes = readFileSync(secret);
  const privateKey = await (
    bytes.includes('-----BEGIN')
      ? readPrivateKey({ armoredKey: bytes.toString() })
      : readPrivateKey({ binaryKey: bytes })
  ).catch(() => {
    throw new Error(
      `the secret ${PGP_SIGNING_SECRET} is not an OpenPGP private key; \`gpg --export-secret-keys --armor\` writes one`,
    );
  });
  const publicKey = (await readKeyring(Buffer.from(armoured))).find(
    (key) => key.getFingerprint() === privateKey.getFingerprint(),
  );
  if (!publicKey) throw new Error(`the secret ${PGP_SIGNING_SECRET} is not the private half of ${name}`);
  if (!privateKey.isDecrypted())
    throw new Error(`the secret ${PGP_SIGNING_SECRET} has a passphrase; export it without one`);
  const signing = await publicKey.getSigningKey().catch(({ message }: Error) => {
    throw new Error(`${name} cannot sign: ${message}`);
  });
  // A signature that is older than its key, or than the key's own signatures, is not valid.
  const born = privateKey.toPacketList().map((packet) => Number((packet as { created?: Date }).created ?? 0));
  const settings = {
    signingKeys: privateKey,
    signingKeyIDs: signing.getKeyID(),
    date: new Date(Math.max(seconds * 1000, ...born)),
    config: { nonDeterministicSignaturesViaNotation: false, preferredHashAlgorithm: enums.hash.sha512 },
  };
  const detached = async (
    data: Buffer,
  ): Promise<typeof settings & { message: Message<Uint8Array>; detached: true }> => ({
    ...settings,
    message: await createMessage({ binary: new Uint8Array(data) }),
    detached: true,
  });
  return {
    isRsa: signing.getAlgorithmInfo().algorithm.startsWith('rsa'),
    clearSign: async (text) =>
      sign({ ...settings, message: await createCleartextMessage({ text: text.replace(/\n$/, '') }) }),
    armoured: async (data) => (await sign({ ...(await detached(data)), format: 'armored' })) as string,
    packet: async (data) => Buffer.from((await sign({ ...(await detached(data)), format: 'binary' })) as Uint8Array),
  };
}
