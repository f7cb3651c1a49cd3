// Checks OpenPGP signatures of repositories.
import type { Key, Signature } from 'openpgp';

/** The library is loaded on first use, because it is large. */
export const loadOpenPgp = (): typeof import('openpgp') => require('openpgp') as typeof import('openpgp');

/** A key or a signature that cannot be used. */
export class PgpError extends Error {}

export interface Verified {
  readonly text: string;
  /** The time after which no key that signed is valid, in milliseconds since 1970. */
  readonly keysExpire?: number;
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

/** The text of a file that has its signature in it. Nothing may stand before or after the signed part. */
export function signedTextOf(file: string): string {
  const [head] = CLEAR_SIGNED.exec(file) ?? [];
  const [start, end] = [file.indexOf('\n-----BEGIN PGP SIGNATURE-----'), /\n-----END PGP SIGNATURE-----/.exec(file)];
  if (!file.includes('-----BEGIN PGP SIGNED MESSAGE-----')) throw new PgpError('it is not signed');
  if (head && (start < 0 || !end)) throw new PgpError('it is cut short');
  if (!head || !end || file.slice(end.index + end[0].length).trim())
    throw new PgpError('it has text outside its signed part');
  return file.slice(head.length, start).replace(/^- /gm, '');
}

interface Result {
  readonly keyID: ReturnType<Key['getKeyID']>;
  readonly verified: Promise<true>;
  readonly signature: Promise<Signature>;
}

/** One good signature is enough. The caller compares the time of expiry with its own clock, so that this answer can be cached. */
async function judge(results: readonly Result[], keys: readonly Key[]): Promise<number | undefined> {
  const [faults, expiries] = [[] as string[], [] as number[]];
  for (const { keyID, verified } of results) {
    const name = keyID.toHex().toUpperCase();
    const key = keys.find((one) => one.getKeys(keyID).length > 0);
    const subkey = key?.getSubkeys(keyID)[0];
    const failure = await verified.then(
      () => undefined,
      ({ message }: Error) => message,
    );
    const isRevoked =
      key &&
      ((await key.isRevoked()) ||
        (subkey &&
          (await subkey.verify().then(
            () => false,
            ({ message }: Error) => /revoked/.test(message),
          ))));
    if (!key) faults.push(`the key ${name} is not in the keyring`);
    else if (isRevoked) faults.unshift(`the key ${name} is revoked`);
    else if (failure !== undefined)
      faults.unshift(
        /expired/.test(failure)
          ? `the key ${name} has expired`
          : `the signature of the key ${name} is wrong (${failure})`,
      );
    else
      expiries.push(
        Math.min(
          ...[await key.getExpirationTime(), await subkey?.getExpirationTime()].map((time) => Number(time ?? Infinity)),
        ),
      );
  }
  if (expiries.length === 0) throw new PgpError(faults[0] ?? 'it has no signature');
  return Number.isFinite(Math.max(...expiries)) ? Math.max(...expiries) : undefined;
}

const damaged = ({ message }: Error): never => {
  throw new PgpError(`its signature cannot be read (${message})`);
};

export async function verifyClearSigned(file: string, keys: readonly Key[]): Promise<Verified> {
  signedTextOf(file);
  const { readCleartextMessage, verify } = loadOpenPgp();
  const message = await readCleartextMessage({ cleartextMessage: file }).catch(damaged);
  const { data, signatures } = await verify({ message, verificationKeys: [...keys] }).catch(damaged);
  return { text: data, keysExpire: await judge(signatures, keys) };
}

export async function verifyDetached(file: Buffer, written: Buffer, keys: readonly Key[]): Promise<Verified> {
  const { readSignature, createMessage, verify } = loadOpenPgp();
  const reading = written.includes('-----BEGIN PGP')
    ? readSignature({ armoredSignature: written.toString() })
    : readSignature({ binarySignature: written });
  const [signature, message] = [await reading.catch(damaged), await createMessage({ binary: new Uint8Array(file) })];
  const { signatures } = await verify({ message, signature, verificationKeys: [...keys], format: 'binary' }).catch(
    damaged,
  );
  return { text: file.toString(), keysExpire: await judge(signatures, keys) };
}
