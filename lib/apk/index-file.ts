// Reads and writes APKINDEX.tar.gz.
import { gzipSync } from 'node:zlib';
import { END_OF_ARCHIVE, tarFile } from '../io/tar';
import { fail } from './error';
import { largestIndex } from './limits';
import { readSection, startsWithSignature } from './sections';
import { checkSignatures, type Key } from './signature';

export const INDEX_FILE = 'APKINDEX.tar.gz';

export interface Trust {
  readonly keys: readonly Key[];
  /** Whether to accept an index that no key verifies. */
  readonly allowUnsigned: boolean;
}

export interface OpenIndex {
  readonly records: Buffer;
  /** The number of builds that have added packages to a repository that pkgsmith publishes. */
  readonly generation: number;
}

export const readIndex = (file: Buffer, trust: Trust): Buffer => openIndex(file, trust).records;

/** Unpacks an index. Its signature is checked before the rest is unpacked. */
export function openIndex(file: Buffer, { keys, allowUnsigned }: Trust): OpenIndex {
  const signature = startsWithSignature(file) ? readSection(file, 'its signature') : undefined;
  const signed = file.subarray(signature?.compressed.length ?? 0);
  if (signature && !allowUnsigned) checkSignatures(signature.files, signed, keys);
  // A gzip member ends with its unpacked size.
  const size = signed.length >= 4 ? signed.readUInt32LE(signed.length - 4) : 0;
  const { files, compressed } = readSection(signed, 'it', largestIndex(signed.length), size);
  if (!signature && !allowUnsigned) fail('it is not signed; to use it all the same, say "allowUnsigned: true"');
  if (compressed.length < signed.length) fail('it has more data after its end');
  return {
    records: files.get('APKINDEX') ?? fail('it holds no file APKINDEX'),
    generation: Number(/^pkgsmith generation (\d{1,9})$/.exec(String(files.get('DESCRIPTION')))?.[1] ?? 0),
  };
}

/** Makes the unsigned gzip section of an index from its package records. Each record must end with a blank line. */
export function indexSection(records: Buffer, time: number, generation = 0): Buffer {
  // The generation is part of the description, because apko refuses an index that holds any further file.
  const description = generation > 0 ? `pkgsmith generation ${generation}` : 'pkgsmith';
  const files = [tarFile('DESCRIPTION', Buffer.from(description), time), tarFile('APKINDEX', records, time)];
  return gzipSync(Buffer.concat([...files, END_OF_ARCHIVE]));
}
