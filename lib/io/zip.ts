import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { type Entry, fromBuffer, open, type Options, type ZipFile } from 'yauzl';
import { END_OF_ARCHIVE, padding, tarHeader } from './tar';

const [MADE_ON_UNIX, MADE_ON_MACOS] = [3, 19];
const DOS_DIRECTORY = 0x10;
const [TYPE_BITS, SYMLINK] = [0o170000, 0o120000];

function nextEntry(zip: ZipFile): Promise<Entry | undefined> {
  return new Promise((resolve, reject) => {
    zip.removeAllListeners('entry').removeAllListeners('end').removeAllListeners('error');
    zip.on('entry', resolve).on('end', resolve).on('error', reject).readEntry();
  });
}

const contentOf = (zip: ZipFile, entry: Entry): Promise<NodeJS.ReadableStream> =>
  new Promise((resolve, reject) =>
    zip.openReadStream(entry, (error, stream) => (error ? reject(error) : resolve(stream))),
  );

/** Yields the files of a zip archive whose paths are wanted. */
export async function* filesInZip(
  archive: Buffer,
  isWanted: (path: string) => boolean,
): AsyncGenerator<{ path: string; content: Buffer }> {
  const zip = await promisify<Buffer, Options, ZipFile>(fromBuffer)(archive, {
    lazyEntries: true,
    decodeStrings: false,
  });
  for (let entry = await nextEntry(zip); entry; entry = await nextEntry(zip)) {
    const path = entry.fileNameRaw.toString();
    if (isWanted(path)) yield { path, content: await buffer(await contentOf(zip, entry)) };
  }
}

/** Converts a zip file to a tar stream, so that one program can unpack and check both kinds of archive. */
export async function* zipAsTar(file: string): AsyncGenerator<Buffer> {
  const zip = await promisify<string, Options, ZipFile>(open)(file, { lazyEntries: true, decodeStrings: false });
  for (let entry = await nextEntry(zip); entry; entry = await nextEntry(zip)) {
    const system = entry.versionMadeBy >> 8;
    const bits = system === MADE_ON_UNIX ? entry.externalFileAttributes >>> 16 : 0;
    // Windows tools separate folders by a backslash, which on Unix may be part of a name.
    const isUnix = system === MADE_ON_UNIX || system === MADE_ON_MACOS;
    const path = isUnix
      ? entry.fileNameRaw
      : Buffer.from(entry.fileNameRaw.toString('latin1').replaceAll('\\', '/'), 'latin1');
    const isDirectory =
      path.toString('latin1').endsWith('/') ||
      (!isUnix && (entry.externalFileAttributes & DOS_DIRECTORY) !== 0 && entry.uncompressedSize === 0);
    const common = {
      path,
      mode: bits & 0o7777 || (isDirectory ? 0o755 : 0o644),
      time: entry.getLastModDate().getTime() / 1000,
    };
    if (isDirectory) {
      yield tarHeader({ ...common, type: 'directory' });
      continue;
    }
    const content = await contentOf(zip, entry);
    if ((bits & TYPE_BITS) === SYMLINK) {
      yield tarHeader({ ...common, type: 'symlink', link: await buffer(content) });
      continue;
    }
    yield tarHeader({ ...common, type: 'file', size: entry.uncompressedSize });
    let crc = 0;
    for await (const chunk of content as AsyncIterable<Buffer>) {
      // Node before 20.15 has no crc32, so the check is skipped. Only the CLI runs on such a Node, and it only lists
      // archives.
      crc = typeof zlib.crc32 === 'function' ? zlib.crc32(chunk, crc) : entry.crc32;
      yield chunk;
    }
    if (crc !== entry.crc32) throw new Error(`${path.toString()} is damaged`);
    yield padding(entry.uncompressedSize);
  }
  yield END_OF_ARCHIVE;
}
