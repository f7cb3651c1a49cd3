// Reads and verifies a package. The index's checksum covers the control section, and a hash in the control section
// covers the data.
import { createHash } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { pipeline, Transform, Writable } from 'node:stream';
import { pipeline as pipeAll } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { eachChunk, readPart, withFile } from '../io/files';
import { type ContentSink, type TarHeader, TarReader } from '../io/tar-reader';
import { type Entry, labelOf } from './entry';
import { ApkError, fail } from './error';
import { LARGEST_SECTION, largestData, MOST_FILES, overLimit } from './limits';
import { type PackageInfo, parsePackageInfo } from './package-info';
import { checksumOf, describeDamage, readSection, type Section, startsWithSignature } from './sections';

const USUAL_HEAD_BYTES = 64 * 1024;
/** zlib's thread waits for the main thread after each chunk, so the chunks are large. */
const CHUNK_BYTES = 2 * 1024 * 1024;
const SMALLEST_CHUNK_BYTES = 16 * 1024;
const READ_AHEAD_BYTES = 24 * 1024 * 1024;
const PACKAGES_AHEAD = 4;

export interface OpenPackage {
  readonly info: PackageInfo;
  readonly checksum: string;
  readonly size: number;
  /** The size to record in the database, if it differs from the file's. */
  readonly listedSize?: number;
  /** The files of the control section, such as `.post-install`. */
  readonly control: ReadonlyMap<string, Buffer>;
  readonly data: { readonly path: string; readonly start: number };
}

function controlIn(head: Buffer): { section: Section; end: number } {
  const start = startsWithSignature(head) ? readSection(head, 'its signature').compressed.length : 0;
  const section = readSection(head.subarray(start), 'its control section');
  return { section, end: start + section.compressed.length };
}

/** The size of the signature section at the start of a package, or 0 if the package is not signed. */
export function signatureSizeOf(path: string): number {
  const head = readPart(path, 0, USUAL_HEAD_BYTES);
  return startsWithSignature(head) ? readSection(head, 'its signature').compressed.length : 0;
}

/** The file name of the key that has signed a package, or undefined if the package is not signed. */
export function signerOf(path: string): string | undefined {
  const head = readPart(path, 0, USUAL_HEAD_BYTES);
  const [name] = startsWithSignature(head) ? readSection(head, 'its signature').files.keys() : [];
  return name?.replace(/^\.SIGN\.\w+\./, '');
}

function readControl(path: string, size: number): { section: Section; end: number } {
  try {
    return controlIn(readPart(path, 0, USUAL_HEAD_BYTES));
  } catch (error) {
    if (!(error instanceof ApkError) || size <= USUAL_HEAD_BYTES) throw error;
    return controlIn(readPart(path, 0, Math.min(size, 2 * LARGEST_SECTION)));
  }
}

/**
 * Reads a package's control section, and checks it against its entry in an index. An entry without a checksum is for
 * a package that was just built, whose data may still be in a file of its own.
 */
export function openPackage(
  path: string,
  expected?: Pick<Entry, 'name' | 'version' | 'checksum'>,
  dataPath?: string,
): OpenPackage {
  const size = statSync(path).size;
  const { section, end } = readControl(path, size);
  const checksum = checksumOf(section.compressed);
  if (expected?.checksum && checksum !== expected.checksum)
    fail(`its control section has the checksum ${checksum}, and the index says ${expected.checksum}`);
  const info = parsePackageInfo(section.files.get('.PKGINFO')?.toString() ?? fail('it has no .PKGINFO'));
  if (expected && (info.pkgname !== expected.name || info.pkgver !== expected.version))
    fail(`the file holds ${labelOf({ name: info.pkgname, version: info.pkgver })}`);
  if (!info.datahash) fail('its .PKGINFO has no datahash, so its data cannot be verified');
  const data = dataPath ? { path: dataPath, start: 0 } : { path, start: end };
  return { info, checksum, size: size + (dataPath ? statSync(dataPath).size : 0), control: section.files, data };
}

function checkDataHash({ info }: OpenPackage, actual: string): void {
  if (actual !== info.datahash?.toLowerCase())
    fail('its data section does not have the checksum that its control section gives: it is changed or truncated');
}

/** Checks the data without unpacking it. Returns the SHA-256 of the whole file. */
export function verifyData(pkg: OpenPackage): string {
  const [whole, data] = [createHash('sha256'), createHash('sha256')];
  withFile(pkg.data.path, 'r', (descriptor) => {
    eachChunk(descriptor, (piece) => whole.update(piece), 0, pkg.data.start);
    eachChunk(descriptor, (piece) => [whole, data].forEach((hash) => hash.update(piece)), pkg.data.start);
  });
  checkDataHash(pkg, data.digest('hex'));
  return whole.digest('hex');
}

const chunkFor = (bytes: number): number => Math.min(CHUNK_BYTES, Math.max(SMALLEST_CHUNK_BYTES, bytes));

export type EntryReader = (onEntry: (header: TarHeader) => ContentSink | undefined) => Promise<void>;

/**
 * Starts to unpack the data on another thread, and returns the function that reads the entries. That function throws at
 * the end if the data does not match the control section, and its work must then be thrown away.
 */
export function startReadingData(pkg: OpenPackage): EntryReader {
  const hash = createHash('sha256');
  const hashing = new Transform({
    transform: (chunk: Buffer, _encoding, done) => done(null, (hash.update(chunk), chunk)),
  });
  const file = createReadStream(pkg.data.path, { start: pkg.data.start, highWaterMark: chunkFor(pkg.size) });
  // Only the speed depends on this guess at the unpacked size.
  const options = { chunkSize: chunkFor(4 * pkg.size), readableHighWaterMark: READ_AHEAD_BYTES };
  // A failure of any stream reaches the reader of the last one.
  const unpacked = pipeline(file, hashing, createGunzip(options), () => undefined);
  // zlib can fail after the pipeline has ended and before the reader has started. The reader then finds that error.
  unpacked.on('error', () => undefined);

  return async (onEntry) => {
    const most = largestData(pkg.size);
    let [bytes, entries] = [0, 0];
    const reader = new TarReader((header) =>
      ++entries > MOST_FILES ? fail(`it has more than the limit of ${MOST_FILES} files`) : onEntry(header),
    );
    const write = (chunk: Buffer, _encoding: unknown, done: (error?: Error) => void): void => {
      try {
        if ((bytes += chunk.length) > most) fail(overLimit('its data', most));
        reader.write(chunk);
      } catch (error) {
        return done(error as Error);
      }
      // Yielding to the event loop lets it hand zlib the next chunk.
      setImmediate(done);
    };
    try {
      await pipeAll(unpacked, new Writable({ write }));
      reader.end();
    } catch (error) {
      // Corrupt data can cause any other error, so a checksum mismatch is reported first.
      verifyData(pkg);
      throw error instanceof ApkError ? error : new ApkError(describeDamage('its data', error));
    }
    if (file.readableEnded) checkDataHash(pkg, hash.digest('hex'));
    else verifyData(pkg);
  };
}

/** Yields each package with the function that reads its entries. Other threads meanwhile inflate the next packages. */
export function* readingAhead(packages: readonly OpenPackage[]): Generator<[OpenPackage, EntryReader]> {
  const started: [OpenPackage, EntryReader][] = [];
  for (const pkg of packages) {
    started.push([pkg, startReadingData(pkg)]);
    yield* started.splice(0, started.length - PACKAGES_AHEAD);
  }
  yield* started;
}
