// Makes OpenPGP signatures with a key that only signs digests, such as one in a key management service. OpenPGP.js has no
// way to do that, so the packets of version 4 are written here, after RFC 4880.
import { createHash, type KeyObject } from 'node:crypto';
import type { PgpSigner, SigningKey } from './sign';
import { loadOpenPgp, PgpError } from './verify';

/** Returns the raw signature of a SHA-256 digest: in the form of PKCS #1 v1.5 for RSA, and 64 bytes for Ed25519. */
export type SignDigest = (digest: Buffer) => Promise<Buffer>;

const TAGS = { signature: 2, publicKey: 6, userId: 13 };
const ALGORITHMS = { rsa: 1, legacyEd25519: 22 };
const SIGNATURE_TYPES = { binary: 0, text: 1, certification: 0x13 };
const SUBPACKETS = { created: 2, issuer: 16, keyFlags: 27, issuerFingerprint: 33 };
const [VERSION, SHA256, CERTIFIES_AND_SIGNS] = [4, 8, 3];

function bigEndian(value: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  bytes.writeUIntBE(value, 0, length);
  return bytes;
}

/** A packet with the old form of header and a length of two bytes, which every client reads. */
const packetOf = (tag: number, body: Buffer): Buffer =>
  Buffer.concat([Buffer.of(0x81 | (tag << 2)), bigEndian(body.length, 2), body]);

const subpacketOf = (type: number, body: Buffer): Buffer => Buffer.concat([Buffer.of(body.length + 1, type), body]);

const withLength = (subpackets: readonly Buffer[]): Buffer =>
  Buffer.concat([bigEndian(Buffer.concat(subpackets).length, 2), ...subpackets]);

/** A number with its length in bits before it. */
function integerOf(bytes: Buffer): Buffer {
  const value = bytes.subarray(Math.max(0, bytes.findIndex(Boolean)));
  return Buffer.concat([bigEndian(8 * value.length - (Math.clz32(value[0] ?? 0) - 24), 2), value]);
}

interface Issuer {
  readonly algorithm: number;
  readonly fingerprint: Buffer;
  readonly signDigest: SignDigest;
}

async function signaturePacket(
  { algorithm, fingerprint, signDigest }: Issuer,
  type: number,
  content: Buffer,
  seconds: number,
  more: readonly Buffer[] = [],
): Promise<Buffer> {
  const hashed = Buffer.concat([
    Buffer.of(VERSION, type, algorithm, SHA256),
    withLength([
      subpacketOf(SUBPACKETS.issuerFingerprint, Buffer.concat([Buffer.of(VERSION), fingerprint])),
      subpacketOf(SUBPACKETS.created, bigEndian(seconds, 4)),
      ...more,
    ]),
  ]);
  const trailer = Buffer.concat([Buffer.of(VERSION, 0xff), bigEndian(hashed.length, 4)]);
  const digest = createHash('sha256').update(content).update(hashed).update(trailer).digest();
  const raw = await signDigest(digest);
  const numbers = algorithm === ALGORITHMS.rsa ? [raw] : [raw.subarray(0, 32), raw.subarray(32)];
  const unhashed = withLength([subpacketOf(SUBPACKETS.issuer, fingerprint.subarray(-8))]);
  return packetOf(TAGS.signature, Buffer.concat([hashed, unhashed, digest.subarray(0, 2), ...numbers.map(integerOf)]));
}

export function digestSigner({ key, isRsa, dateOf }: SigningKey, signDigest: SignDigest): PgpSigner {
  const { algorithm, version } = key.keyPacket;
  if (version !== VERSION || !Object.values<number>(ALGORITHMS).includes(algorithm))
    throw new PgpError('a command can sign only with an RSA or an Ed25519 key of version 4');
  const issuer = { algorithm, fingerprint: Buffer.from(key.getFingerprint(), 'hex'), signDigest };
  return {
    isRsa,
    sign: (data, kind, seconds) => signaturePacket(issuer, SIGNATURE_TYPES[kind], data, dateOf(seconds)),
  };
}

/** Makes the armoured OpenPGP public key for an RSA key whose private half only `signDigest` can use. */
export async function certify(publicKey: KeyObject, userId: string, signDigest: SignDigest): Promise<string> {
  const { n = '', e = '' } = publicKey.export({ format: 'jwk' });
  const seconds = Math.floor(Date.now() / 1000);
  const numbers = [n, e].map((number) => integerOf(Buffer.from(number, 'base64url')));
  const key = packetOf(
    TAGS.publicKey,
    Buffer.concat([Buffer.of(VERSION), bigEndian(seconds, 4), Buffer.of(ALGORITHMS.rsa), ...numbers]),
  );
  const name = Buffer.from(userId);
  const signature = await signaturePacket(
    { algorithm: ALGORITHMS.rsa, fingerprint: createHash('sha1').update(key).digest(), signDigest },
    SIGNATURE_TYPES.certification,
    Buffer.concat([key, Buffer.of(0xb4), bigEndian(name.length, 4), name]),
    seconds,
    [subpacketOf(SUBPACKETS.keyFlags, Buffer.of(CERTIFIES_AND_SIGNS))],
  );
  const { armor, enums } = loadOpenPgp();
  const packets = Buffer.concat([key, packetOf(TAGS.userId, name), signature]);
  return armor(enums.armor.publicKey, packets, undefined, undefined, undefined, true);
}
