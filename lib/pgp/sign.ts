// The parts of signing with OpenPGP that do not depend on where the private key is.
import type { Key, SignaturePacket, Subkey } from 'openpgp';
import { loadOpenPgp, PgpError } from './verify';

/** A signature is over the bytes as they are, or over a text whose lines end in CR LF. */
export type SignatureKind = 'binary' | 'text';

export interface PgpSigner {
  readonly isRsa: boolean;
  /** Returns a signature packet. `seconds` is the wanted date, which `dateOf` may move. */
  sign(data: Buffer, kind: SignatureKind, seconds: number): Promise<Buffer>;
}

/** The part of a public key that signs, which is the key itself or a subkey. */
export interface SigningKey {
  readonly key: Key | Subkey;
  readonly isRsa: boolean;
  /** Moves a signature's date into the time in which clients accept it. */
  readonly dateOf: (seconds: number) => number;
}

/** Finds the part of a public key that may sign today. `name` is the name of the key's file. */
export async function signingKeyOf(publicKey: Key, name: string): Promise<SigningKey> {
  const key = await publicKey.getSigningKey().catch(({ message }: Error) => {
    const advice = /expired/.test(message)
      ? '; extend it with `gpg --quick-set-expire`, and export the public key into that file again'
      : '';
    throw new PgpError(`${name} cannot sign: ${message}${advice}`);
  });
  // A signature that is older than its key, or than the key's own signatures, is not valid.
  const times = publicKey.toPacketList().map((packet) => Number((packet as { created?: Date }).created ?? 0) / 1000);
  return {
    key,
    isRsa: key.getAlgorithmInfo().algorithm.startsWith('rsa'),
    dateOf: (seconds) => Math.floor(Math.min(Date.now() / 1000, Math.max(seconds, ...times))),
  };
}

async function packetsOf(
  data: Buffer,
  kind: SignatureKind,
  signers: readonly PgpSigner[],
  seconds: number,
): Promise<Buffer> {
  const packets: Buffer[] = [];
  for (const signer of signers) packets.push(await signer.sign(data, kind, seconds));
  return Buffer.concat(packets);
}

function armoured(packets: Buffer): string {
  const { armor, enums } = loadOpenPgp();
  // Older versions of gpgv misread a signature that lacks the checksum line.
  return armor(enums.armor.signature, packets, undefined, undefined, undefined, true);
}

/** Makes a detached signature file. */
export async function armouredSignatures(
  data: Buffer,
  signers: readonly PgpSigner[],
  seconds: number,
): Promise<string> {
  return armoured(await packetsOf(data, 'binary', signers, seconds));
}

/** Makes a file that has a text and its signatures. */
export async function clearSigned(text: string, signers: readonly PgpSigner[], seconds: number): Promise<string> {
  const { readSignature, enums } = loadOpenPgp();
  const lines = text
    .replace(/\r?\n$/, '')
    .split('\n')
    .map((line) => line.replace(/[ \t\r]+$/, ''));
  const packets = await packetsOf(Buffer.from(lines.join('\r\n')), 'text', signers, seconds);
  const used = [...(await readSignature({ binarySignature: packets })).packets].map(
    ({ hashAlgorithm }: SignaturePacket) => Object.entries(enums.hash).find(([, id]) => id === hashAlgorithm)?.[0],
  );
  const head = `-----BEGIN PGP SIGNED MESSAGE-----\nHash: ${[...new Set(used)].join(',').toUpperCase()}\n`;
  return `${head}\n${lines.map((line) => line.replace(/^-/, '- -')).join('\n')}\n${armoured(packets)}`;
}
