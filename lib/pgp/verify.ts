// Checks OpenPGP signatures of repositories.
import type { Key, KeyID, SignaturePacket } from 'openpgp';

/** Loads OpenPGP.js. The library is large, so it is loaded on first use. */
export const loadOpenPgp = (): typeof import('openpgp') => require('openpgp') as typeof import('openpgp');

/** A key or a signature that cannot be used. */
export class PgpError extends Error {}

export interface Verified {
  readonly text: string;
  /** The time by which every good signature, or its key, has expired, in milliseconds since 1970. */
  readonly keysExpire?: number;
}

/** The limits that the option `signed-by` of a repository sets on the keys. */
export interface SignedBy {
  /**
   * The allowed fingerprints, in upper case. Each selects a key with its subkeys, or only that key if a `!` follows. An
   * empty list allows all keys.
   */
  readonly fingerprints: readonly string[];
}

const CLEAR_SIGNED = /^-----BEGIN PGP SIGNED MESSAGE-----\r?\n(?:Hash: .*\r?\n)*\r?\n/;

/** Reads a keyring: binary, or one or more armoured blocks. */
export async function readKeyring(bytes: Buffer): Promise<Key[]> {
  const { readKeys } = loadOpenPgp();
  const blocks = bytes
    .toString('latin1')
    .match(/-----BEGIN PGP (\w+) KEY BLOCK-----[^]*?-----END PGP \1 KEY BLOCK-----/g);
  const reading = blocks?.map((armoredKeys) => readKeys({ armoredKeys })) ?? [readKeys({ binaryKeys: bytes })];
  const keys = await Promise.all(reading).catch(() => {
    throw new PgpError('it is not an OpenPGP public key, binary or armoured; `gpg --export` writes one');
  });
  if (keys.flat().some((key) => key.isPrivate()))
    throw new PgpError('it is a private key; keep that out of the tree, and name the public one');
  return keys.flat();
}

/**
 * Extracts the text of a clear-signed file, without verifying the signature. It throws if the file has text outside the
 * signed part.
 */
export function signedTextOf(file: string): string {
  const [head] = CLEAR_SIGNED.exec(file) ?? [];
  const [start, end] = [file.indexOf('\n-----BEGIN PGP SIGNATURE-----'), /\n-----END PGP SIGNATURE-----/.exec(file)];
  if (!file.includes('-----BEGIN PGP SIGNED MESSAGE-----')) throw new PgpError('it is not signed');
  if (head && (start < 0 || !end)) throw new PgpError('it is cut short');
  if (!head || !end || file.slice(end.index + end[0].length).trim())
    throw new PgpError('it has text outside its signed part');
  return file.slice(head.length, start).replace(/^- /gm, '');
}

/**
 * Passing this value as the date turns off the OpenPGP library's time checks. Verification results are cached, so they
 * must not depend on the current time. The caller compares the returned expiry time with its own clock.
 */
const AT_ANY_TIME = null as unknown as Date;

/** The time until which a key's newest self-signatures let it sign. It throws if the key may not sign at all. */
async function expiryOfKey(key: Key, keyID: KeyID): Promise<number> {
  await key.getSigningKey(keyID, AT_ANY_TIME);
  const times = [await key.getExpirationTime(), await key.getSubkeys(keyID)[0]?.getExpirationTime(AT_ANY_TIME)];
  return Math.min(...times.map((time) => Number(time ?? Infinity)));
}

async function isRevoked(key: Key, keyID: KeyID): Promise<boolean> {
  if (await key.isRevoked(undefined, undefined, AT_ANY_TIME)) return true;
  const failure = await key
    .getSubkeys(keyID)[0]
    ?.verify(AT_ANY_TIME)
    .then(
      () => '',
      ({ message }: Error) => message,
    );
  return /revoked/.test(failure ?? '');
}

/**
 * Verifies one signature, and returns its expiry time. As in gpgv, the key is judged by its newest self-signatures. The
 * library's own check judges the key as it was at the time of signing, and so rejects a key whose expiry has been
 * extended since.
 */
async function expiryOfSignature(
  packet: SignaturePacket,
  content: Uint8Array,
  copies: readonly Key[],
): Promise<number> {
  const { issuerKeyID: keyID, signatureType } = packet;
  const { createMessage, enums } = loadOpenPgp();
  const name = keyID.toHex().toUpperCase();
  for (const key of copies) if (await isRevoked(key, keyID)) throw new PgpError(`the key ${name} is revoked`);
  const check = async (key: Key): Promise<number> => {
    if (signatureType !== enums.signature.binary && signatureType !== enums.signature.text)
      throw new Error('it is not the signature of a file');
    const expiry = await expiryOfKey(key, keyID);
    const { keyPacket } = key.getKeys(keyID)[0] as Key;
    const [data] = (await createMessage({ binary: content })).packets;
    await packet.verify(keyPacket, signatureType, data as object, AT_ANY_TIME, true);
    return Math.min(expiry, Number(packet.getExpirationTime()));
  };
  // A keyring may hold a key twice, from before and after its expiry was extended.
  const results = await Promise.allSettled(copies.map(check));
  const expiries = results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
  if (expiries.length > 0) return Math.max(...expiries);
  const { message } = (results[0] as PromiseRejectedResult).reason as Error;
  throw new PgpError(`the signature of the key ${name} is wrong (${message})`);
}

/** Whether the fingerprints allow the part of `key` that has made a signature, which may be a subkey. */
function isSelected(key: Key, keyID: KeyID, fingerprints: readonly string[]): boolean {
  const [primary, signer] = [key, key.getKeys(keyID)[0]].map((part) => part?.getFingerprint().toUpperCase());
  return fingerprints.length === 0 || fingerprints.some((one) => [primary, signer, `${signer}!`].includes(one));
}

/**
 * Verifies the signatures of a file, and throws unless at least one is good. Returns the time at which the last good
 * signature expires, or undefined if one never expires.
 */
async function judge(
  packets: readonly SignaturePacket[],
  content: Uint8Array,
  keys: readonly Key[],
  signedBy?: SignedBy,
): Promise<number | undefined> {
  const [faults, expiries] = [[] as string[], [] as number[]];
  for (const packet of packets) {
    const { issuerKeyID: keyID } = packet;
    const copies = keys.filter(
      (key) => key.getKeys(keyID).length > 0 && isSelected(key, keyID, signedBy?.fingerprints ?? []),
    );
    const allowed = signedBy ? 'among the keys that "signed-by" selects' : 'in the keyring';
    if (copies.length === 0) faults.push(`the key ${keyID.toHex().toUpperCase()} is not ${allowed}`);
    else
      await expiryOfSignature(packet, content, copies).then(
        (expiry) => expiries.push(expiry),
        ({ message }: Error) => faults.unshift(message),
      );
  }
  if (expiries.length === 0) throw new PgpError(faults[0] ?? 'it has no signature');
  return Number.isFinite(Math.max(...expiries)) ? Math.max(...expiries) : undefined;
}

/** Reads signatures: binary, or one or more armoured blocks. */
async function readSignatures(bytes: Buffer): Promise<SignaturePacket[]> {
  const { readSignature, SignaturePacket } = loadOpenPgp();
  const blocks = bytes.toString('latin1').match(/-----BEGIN PGP SIGNATURE-----[^]*?-----END PGP SIGNATURE-----/g);
  const reading = blocks?.map((armoredSignature) => readSignature({ armoredSignature })) ?? [
    readSignature({ binarySignature: bytes }),
  ];
  const signatures = await Promise.all(reading).catch(({ message }: Error) => {
    throw new PgpError(`its signature cannot be read (${message})`);
  });
  return signatures.flatMap(({ packets }) => [...packets].filter((packet) => packet instanceof SignaturePacket));
}

export async function verifyClearSigned(
  content: Buffer | string,
  keys: readonly Key[],
  signedBy?: SignedBy,
): Promise<Verified> {
  // The text gets one character for each byte, because the signature is over the bytes in whatever encoding.
  const file = Buffer.from(content).toString('latin1');
  // The signature covers the lines without the blanks at their ends, joined by CR LF.
  const lines = signedTextOf(file).split('\n').map(withoutTrailingBlanks);
  const packets = await readSignatures(
    Buffer.from(file.slice(file.indexOf('\n-----BEGIN PGP SIGNATURE-----')), 'latin1'),
  );
  const keysExpire = await judge(packets, new Uint8Array(Buffer.from(lines.join('\r\n'), 'latin1')), keys, signedBy);
  return { text: Buffer.from(lines.join('\n'), 'latin1').toString(), keysExpire };
}

function withoutTrailingBlanks(line: string): string {
  let end = line.length;
  while (end > 0 && ' \t\r'.includes(line.charAt(end - 1))) end--;
  return line.slice(0, end);
}

export async function verifyDetached(
  file: Buffer,
  written: Buffer,
  keys: readonly Key[],
  signedBy?: SignedBy,
): Promise<Verified> {
  return {
    text: file.toString(),
    keysExpire: await judge(await readSignatures(written), new Uint8Array(file), keys, signedBy),
  };
}
