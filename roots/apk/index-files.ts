// Answers queries from indexes and keys that lie on disk. A build step and the command both use it.
import { createPublicKey } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { ApkError, fail } from '../../lib/apk/error';
import { readIndex } from '../../lib/apk/index-file';
import { listingOfIndex } from '../../lib/apk/listing';
import type { Key } from '../../lib/apk/signature';
import { answerQueries, type Answers, type Query } from './queries';

export interface IndexFiles {
  readonly indexes: readonly { readonly path: string; readonly tag?: string; readonly isPreferred?: boolean }[];
  readonly keys: readonly { readonly path: string; readonly name: string }[];
  readonly allowUnsigned: boolean;
  readonly architecture: string;
}

/** A file that cannot be used. `position` counts the indexes or the keys. */
export interface FileFault {
  readonly kind: 'index' | 'key';
  readonly position: number;
  readonly message: string;
}

function readWhole(path: string): Buffer {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path) : fail('there is no such file');
}

function readKey(path: string, name: string): Key {
  const pem = readWhole(path).toString();
  if (pem.includes('PRIVATE KEY')) fail('it is a private key; keep that out of the tree, and name the public one');
  try {
    if (createPublicKey(pem).asymmetricKeyType === 'rsa') return { name, pem };
  } catch {
    // A file that is no key gets the same error as a key of another type, below.
  }
  return fail('it is not an RSA public key in PEM form');
}

/** Reads each item, and collects the faults. */
function readAll<Item, Value>(
  kind: FileFault['kind'],
  items: readonly Item[],
  read: (item: Item) => Value,
): { values: Value[]; faults: FileFault[] } {
  const faults: FileFault[] = [];
  const values = items.flatMap((item, position) => {
    try {
      return [read(item)];
    } catch (error) {
      if (!(error instanceof ApkError)) throw error;
      faults.push({ kind, position, message: error.message });
      return [];
    }
  });
  return { values, faults };
}

/** The verified records of each index. */
export function readIndexFiles(files: IndexFiles): { values: Buffer[]; faults: FileFault[] } {
  const keys = readAll('key', files.keys, ({ path, name }) => readKey(path, name));
  if (keys.faults.length > 0) return { values: [], faults: keys.faults };
  const trust = { keys: keys.values, allowUnsigned: files.allowUnsigned };
  return readAll('index', files.indexes, ({ path }) => readIndex(readWhole(path), trust));
}

export function answerFromFiles(files: IndexFiles, queries: readonly Query[]): Answers | { faults: FileFault[] } {
  const { values, faults } = readIndexFiles(files);
  if (faults.length > 0) return { faults };
  const repositories = values.map((records, position) => ({
    ...files.indexes[position],
    listing: listingOfIndex(records),
  }));
  return answerQueries(repositories, files.architecture, queries);
}
