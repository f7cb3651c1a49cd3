// Makes signatures without critical subpackets. OpenPGP.js marks several as critical, and rpm 4.17.0 refuses those.
import type { SecretKeyPacket, SignaturePacket } from 'openpgp';
import { loadOpenPgp } from './verify';

const CRITICAL = 0x80;

/** The methods of OpenPGP.js that its types leave out. */
interface SigningPacket {
  writeHashedSubPackets(): Uint8Array;
  sign(key: SecretKeyPacket, content: object, date: Date, isDetached: boolean, config: object): Promise<void>;
}

/** Clears the critical bit of each subpacket. The list starts with its length in two bytes. */
function withoutCriticalBits(subpackets: Uint8Array): Buffer {
  const bytes = Buffer.from(subpackets);
  for (let at = 2; at < bytes.length;) {
    const first = bytes.readUInt8(at);
    const [lengthBytes, length] =
      first < 192
        ? [1, first]
        : first < 255
          ? [2, ((first - 192) << 8) + bytes.readUInt8(at + 1) + 192]
          : [5, bytes.readUInt32BE(at + 1)];
    bytes.writeUInt8(bytes.readUInt8(at + lengthBytes) & ~CRITICAL, at + lengthBytes);
    at += lengthBytes + length;
  }
  return bytes;
}

/**
 * Signs `content` into a packet whose type, algorithms and subpackets are set. `content` is a literal data packet, or the
 * key and the user ID of a self-signature.
 */
export async function signPlainly(
  packet: SignaturePacket,
  key: SecretKeyPacket,
  content: object,
  date: Date,
): Promise<void> {
  const signing = packet as unknown as SigningPacket;
  const write = signing.writeHashedSubPackets.bind(signing);
  signing.writeHashedSubPackets = () => withoutCriticalBits(write());
  await signing.sign(key, content, date, true, {
    ...loadOpenPgp().config,
    nonDeterministicSignaturesViaNotation: false,
  });
}
