// Runs the programs that hold private keys: gpg, its agent, and the user's own command.
import { spawn } from 'node:child_process';
import type { KeyObject } from 'node:crypto';
import { relative } from 'node:path';
import { InputError, refuse } from '../../lib/diagnostics/diagnostics';
import type { SignDigest } from '../../lib/pgp/digest-signature';
import type { PgpSigner, SigningKey } from '../../lib/pgp/sign';

export const cannotSign = (message: string): never => refuse('CannotSign', `${message}; nothing was changed`);

/** Throws an error that names the file which could not be signed, unless the error is a signer's. */
export function refuseFile(path: string, error: unknown): never {
  if (error instanceof InputError) throw error;
  return cannotSign(`cannot sign ${relative('.', path)}: ${(error as Error).message}`);
}

interface Run {
  /** The name of the program in an error message. */
  readonly shownAs: string;
  readonly input?: Buffer;
  readonly env?: Readonly<Record<string, string>>;
  /** Whether the program's own messages are shown as they come, because they may ask for a PIN or a touch. */
  readonly talks?: boolean;
}

function outputOf([program = '', ...args]: readonly string[], { shownAs, input, env, talks }: Run): Promise<Buffer> {
  const child = spawn(program, args, {
    env: { ...process.env, ...env },
    stdio: ['pipe', 'pipe', talks ? 'inherit' : 'pipe'],
  });
  const [output, messages]: [Buffer[], Buffer[]] = [[], []];
  const stop = (): boolean => child.kill();
  process.once('exit', stop);
  child.stdout?.on('data', (chunk: Buffer) => output.push(chunk));
  child.stderr?.on('data', (chunk: Buffer) => messages.push(chunk));
  // A program that has failed may not read its input, and its exit code says more than the broken pipe.
  child.stdin?.on('error', () => undefined).end(input);
  return new Promise<string | undefined>((resolve) => {
    child.on('error', ({ message }) => resolve(`cannot be started (${message})`));
    child.on('close', (code, signal) =>
      resolve(code === 0 ? undefined : `has failed with ${signal ?? `exit code ${code}`}`),
    );
  }).then((failure) => {
    process.off('exit', stop);
    const last = Buffer.concat(messages).toString().trim().split('\n').at(-1);
    return failure ? cannotSign(`${shownAs} ${failure}${last ? `: ${last}` : ''}`) : Buffer.concat(output);
  });
}

/** The sizes of an Ed25519 signature, and of an RSA signature of 16,384 bits. */
const SIGNATURE_BYTES = { least: 64, most: 2048 };

/** Signs through a shell command, which reads a digest and writes its signature. `keyName` is the public key's file. */
export const signingByCommand =
  (command: string, keyName: string): SignDigest =>
  async (input) => {
    const shownAs = `the command for ${keyName}`;
    const raw = await outputOf(['sh', '-c', command], { shownAs, input, env: { PKGSMITH_KEY: keyName }, talks: true });
    if (raw.length < SIGNATURE_BYTES.least || raw.length > SIGNATURE_BYTES.most)
      cannotSign(`${shownAs} has written ${raw.length} bytes, which cannot be a signature`);
    return raw;
  };

/** A key or a subkey whose private half gpg can use. */
export interface HeldKey {
  readonly fingerprint?: string;
  /** The name under which gpg's agent knows the key. */
  readonly keygrip?: string;
  /** For an RSA key, its modulus in hexadecimal. */
  readonly modulus?: string;
}

export async function keysOfGpg(): Promise<HeldKey[]> {
  const command = ['gpg', '--batch', '--with-colons', '--with-keygrip', '--with-key-data', '--list-secret-keys'];
  const listing = (await outputOf(command, { shownAs: 'gpg' })).toString();
  const field = (text: string, record: string, position: number): string | undefined =>
    text
      .split('\n')
      .find((line) => line.startsWith(record))
      ?.split(':')[position];
  return (
    listing
      .split(/^(?=sec:|ssb:)/m)
      // A `#` in this field marks a key whose private half is kept elsewhere.
      .filter((text) => field(text, 's', 14) !== '#')
      .map((text) => ({
        fingerprint: field(text, 'fpr:', 9),
        keygrip: field(text, 'grp:', 9),
        modulus: field(text, 'pkd:0:', 3),
      }))
  );
}

export const modulusOf = (key: KeyObject): string =>
  Buffer.from(key.export({ format: 'jwk' }).n ?? '', 'base64url')
    .toString('hex')
    .toUpperCase();

export function gpgSigner({ key, isRsa, dateOf }: SigningKey, passphraseFile: string | undefined): PgpSigner {
  const passphrase =
    passphraseFile === undefined ? [] : ['--pinentry-mode=loopback', `--passphrase-file=${passphraseFile}`];
  const command = ['gpg', '--batch', '--detach-sign', '--no-armor', '--digest-algo=SHA256', ...passphrase];
  return {
    isRsa,
    sign: (input, kind, seconds) =>
      outputOf(
        [
          ...command,
          kind === 'text' ? '--textmode' : '--no-textmode',
          `--local-user=${key.getFingerprint()}!`,
          // With a fixed date, signing a package again gives the same bytes.
          `--faked-system-time=${dateOf(seconds)}!`,
          '--output=-',
        ],
        { shownAs: 'gpg', input },
      ),
  };
}

/** Asks gpg's agent for a bare RSA signature, which gpg itself cannot make. */
export const signingByAgent =
  (keygrip: string): SignDigest =>
  async (digest) => {
    const requests = [`SIGKEY ${keygrip}`, `SETHASH --hash=sha256 ${digest.toString('hex')}`, 'PKSIGN', '/bye'];
    const reply = (await outputOf(['gpg-connect-agent', ...requests], { shownAs: "gpg's agent" })).toString('latin1');
    const data = Array.from(reply.matchAll(/(?:^|\n)D ([^\n]*)/g), ([, line]) => line)
      .join('')
      .replace(/%([\dA-F]{2})/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
    // The answer is an S-expression, in which each value follows its length.
    const [head, length] = /^\(7:sig-val\(3:rsa\(1:s(\d+):/.exec(data) ?? [];
    if (head === undefined)
      return cannotSign(`gpg's agent has refused: ${/^ERR \d+ (.*)/m.exec(reply)?.[1] ?? 'it gave no signature'}`);
    return Buffer.from(data.slice(head.length, head.length + Number(length)), 'latin1');
  };
