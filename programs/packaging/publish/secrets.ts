import { existsSync, readFileSync } from 'node:fs';
import type { KeysSpec } from '../../../packaging/contract/publishing';

/** Reads the passphrase, without the line break that ends most files. It is undefined if the secret is not given. */
export const passphraseOf = ({ passphrase }: KeysSpec): string | undefined =>
  existsSync(passphrase) ? readFileSync(passphrase, 'utf8').replace(/\r?\n$/, '') : undefined;

/** The error for a protected key that cannot be opened. The arguments are the ids of the two secrets. */
export const lockedKeyError = (keys: KeysSpec, keyId: string, passphraseId: string): Error =>
  new Error(
    passphraseOf(keys) === undefined
      ? `the secret ${keyId} has a passphrase; pass that with --secret id=${passphraseId},src=FILE`
      : `the secret ${passphraseId} is not the passphrase of the key in the secret ${keyId}`,
  );
