// The programs that read APK repositories. Their specs and answers are plain data.
import { createPublicKey } from 'node:crypto';
import { appendFileSync, readFileSync, statSync } from 'node:fs';
import { ApkError, fail } from '../../lib/apk/error';
import { type OpenIndex, openIndex } from '../../lib/apk/index-file';
import { listingOfIndex, listingWithout } from '../../lib/apk/listing';
import { openPackage, verifyData } from '../../lib/apk/package-reader';
import type { Key } from '../../lib/apk/signature';
import { PINS } from '../../lib/pins';
import { withdrawnAmong } from '../../lib/publish/withdrawn';
import type { FileFault } from '../file-faults';
import type { ApkFile } from './specs';
import { answerQueries, type Answers, type Query } from './queries';

export interface IndexFiles {
  readonly indexes: readonly {
    readonly path: string;
    readonly tag?: string;
    readonly isPreferred?: boolean;
    /** Whether this is the repository that the tree publishes to. */
    readonly isOwn?: boolean;
  }[];
  readonly withdrawn?: readonly string[];
  readonly keys: readonly { readonly path: string; readonly name: string }[];
  readonly allowUnsigned: boolean;
  readonly architecture: string;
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
export function readIndexFiles(files: IndexFiles): { values: OpenIndex[]; faults: FileFault[] } {
  const keys = readAll('key', files.keys, ({ path, name }) => readKey(path, name));
  if (keys.faults.length > 0) return { values: [], faults: keys.faults };
  const trust = { keys: keys.values, allowUnsigned: files.allowUnsigned };
  return readAll('index', files.indexes, ({ path }) => openIndex(readWhole(path), trust));
}

export function answerApkQueries({
  queries,
  ...files
}: IndexFiles & { readonly queries: readonly Query[] }): Answers | { faults: FileFault[] } {
  const { values, faults } = readIndexFiles(files);
  if (faults.length > 0) return { faults };
  const isWithdrawn = withdrawnAmong(files.withdrawn);
  const repositories = values.map(({ records }, position) => {
    const [index, whole] = [files.indexes[position], listingOfIndex(records)];
    const listing = files.withdrawn
      ? listingWithout(whole, (entry) => isWithdrawn(entry, index?.isOwn ?? false))
      : whole;
    return { ...index, listing };
  });
  const own = values.find((_, position) => files.indexes[position]?.isOwn);
  return { ...answerQueries(repositories, files.architecture, queries), generation: own?.generation };
}

interface HashSpec {
  /** The files to verify. A file's SHA-256 is recorded in the pins file under its `pinKey`. */
  readonly files: readonly (ApkFile & { readonly pinKey?: string })[];
  readonly pinsFolder?: string;
  /**
   * A value that differs in every build, so that the step is never cached. A cached step would not write to the pins
   * file.
   */
  readonly nonce: string;
}

/** Verifies packages against their entries, and gives their SHA-256. */
export function hashApks({ files, pinsFolder }: HashSpec): { values: string[]; faults: FileFault[] } {
  return readAll('index', files, (file) => {
    const sha256 = verifyData(openPackage(file.path, file));
    if (pinsFolder && file.pinKey) appendFileSync(`${pinsFolder}/${PINS.file}`, `${file.pinKey} ${sha256}\n`);
    console.error(`verified ${file.name}-${file.version}`);
    return sha256;
  });
}
