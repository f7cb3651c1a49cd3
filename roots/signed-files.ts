// Verifies the signed files of repositories that use OpenPGP.
import { readFileSync, statSync } from 'node:fs';
import {
  PgpError,
  readKeyring,
  type SignedBy,
  signedTextOf,
  type Verified,
  verifyClearSigned,
  verifyDetached,
} from '../lib/pgp/verify';
import type { FileFault } from './file-faults';

/** A file with a signature in it or beside it. A file that is not signed has neither. */
export interface SignedFile {
  readonly path: string;
  readonly signature?: 'inside' | { readonly path: string };
  /**
   * The repository's `signed-by` option. If it is set, the file is verified even if unsigned files are allowed. `keys`
   * are positions in `namedKeys`, and those keys replace the keyring unless the list is empty.
   */
  readonly signedBy?: SignedBy & { readonly keys: readonly number[] };
}

export interface Trust {
  readonly keys: readonly string[];
  /** Keys outside the keyring. Each is trusted only for the files that name it in `signedBy`. */
  readonly namedKeys?: readonly string[];
  readonly allowUnsigned: boolean;
}

const LARGEST = 16 * 1024 * 1024;

function readSmall(path: string): Buffer {
  if (statSync(path).size > LARGEST) throw new PgpError(`it is over the limit of ${LARGEST} bytes`);
  return readFileSync(path);
}

/** Reads each item, and collects the faults. */
export async function readEach<Item, Value>(
  kind: FileFault['kind'],
  items: readonly Item[],
  read: (item: Item) => Promise<Value>,
): Promise<{ values: Value[]; faults: FileFault[] }> {
  const results = await Promise.allSettled(items.map(async (item) => read(item)));
  return {
    values: results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : [])),
    faults: results.flatMap((result, position) =>
      result.status === 'rejected' ? { kind, position, message: (result.reason as Error).message } : [],
    ),
  };
}

/** Verifies each file, and gives its text to `read`. */
export async function readSignedFiles<File extends SignedFile, Value>(
  files: readonly File[],
  { keys: paths, namedKeys = [], allowUnsigned }: Trust,
  read: (verified: Verified, file: File) => Value,
): Promise<{ values: Value[]; faults: FileFault[] }> {
  const keyrings = await readEach('key', [...paths, ...namedKeys], (path) => readKeyring(readSmall(path)));
  if (keyrings.faults.length > 0) return { values: [], faults: keyrings.faults };
  const [keyring, named] = [keyrings.values.slice(0, paths.length).flat(), keyrings.values.slice(paths.length)];
  return readEach('index', files, async (file) => {
    const { signature, signedBy } = file;
    const keys = signedBy?.keys.length ? signedBy.keys.flatMap((position) => named[position] ?? []) : keyring;
    const bytes = readSmall(file.path);
    if (allowUnsigned && !signedBy)
      return read({ text: signature === 'inside' ? signedTextOf(bytes.toString()) : bytes.toString() }, file);
    if (!signature && signedBy) throw new PgpError('it is not signed, and "signed-by" asks for a signature');
    if (!signature) throw new PgpError('it is not signed; to use it all the same, set "allowUnsigned"');
    if (keys.length === 0) throw new PgpError('no key is given to verify it; name one under "keyring"');
    return read(
      await (signature === 'inside'
        ? verifyClearSigned(bytes, keys, signedBy)
        : verifyDetached(bytes, readSmall(signature.path), keys, signedBy)),
      file,
    );
  });
}
