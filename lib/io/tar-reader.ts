// Reads tar in the forms that package tools write: ustar, with PAX or GNU extensions.
import { BLOCK, fieldAt, isTarHeader, octalAt, paddedSize, untilZero } from './tar';

const LARGEST_EXTENSION = 16 * 1024 * 1024;

const NO_BYTES = Buffer.alloc(0);

type Records = ReadonlyMap<string, Buffer>;

export class TarError extends Error {}

export interface TarHeader {
  readonly path: Buffer;
  readonly link: Buffer;
  readonly flag: string;
  readonly size: number;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  /** The names of the user and the group, which may be empty. They are not read for an entry of root. */
  readonly ownerNames?: readonly [user: string, group: string];
  readonly time: number;
  readonly device: readonly [major: number, minor: number];
  /** The PAX records, by their keys in Latin-1. */
  readonly records: Records;
}

/** A callback that receives an entry's content piece by piece, and then undefined at the end. */
export type ContentSink = (piece: Buffer | undefined) => void;

function parseRecords(body: Buffer, records: Map<string, Buffer>): void {
  const text = body.toString('latin1');
  for (let at = 0; at < body.length && body[at] !== 0;) {
    const length = parseInt(text.slice(at, at + 20));
    const space = text.indexOf(' ', at);
    const equals = text.indexOf('=', at);
    if (!(space > at && equals > space && equals < at + length && at + length <= body.length))
      throw new TarError('a PAX record is malformed');
    records.set(text.slice(space + 1, equals), body.subarray(equals + 1, at + length - 1));
    at += length;
  }
}

/** Reads a numeric header field. The field is octal text, or binary if its first byte is 0x80. */
function numberAt(block: Buffer, at: number, length: number): number {
  if (block[at] === 0x80) return block.subarray(at + 1, at + length).reduce((sum, byte) => sum * 256 + byte, 0);
  return Math.max(0, octalAt(block, at, length) || 0);
}

/** Reads a number from its PAX record if there is one, and else from its header field. */
function numberOf(block: Buffer, records: Records, key: string, at: number, length: number): number {
  const written = records.get(key);
  const value = written === undefined ? numberAt(block, at, length) : Math.floor(Number(written.toString()));
  if (!Number.isSafeInteger(value) || (value < 0 && key !== 'mtime')) throw new TarError(`an entry has a bad ${key}`);
  return value;
}

function pathOf(block: Buffer): Buffer {
  const name = fieldAt(block, 0, 100);
  const hasPrefix = block[345] !== 0 && block.toString('latin1', 257, 263) === 'ustar\0';
  return hasPrefix ? Buffer.concat([fieldAt(block, 345, 155), Buffer.from('/'), name]) : name;
}

function headerOf(block: Buffer, flag: string, records: Records): TarHeader {
  const nameAt = (key: string, at: number): string => (records.get(key) ?? fieldAt(block, at, 32)).toString();
  const uid = numberOf(block, records, 'uid', 108, 8);
  const gid = numberOf(block, records, 'gid', 116, 8);
  return {
    path: records.get('path') ?? pathOf(block),
    link: records.get('linkpath') ?? fieldAt(block, 157, 100),
    flag: flag === '\0' || flag === '7' ? '0' : flag,
    size: numberOf(block, records, 'size', 124, 12),
    mode: numberAt(block, 100, 8) & 0o7777,
    uid,
    gid,
    ownerNames: uid || gid ? [nameAt('uname', 265), nameAt('gname', 297)] : undefined,
    time: numberOf(block, records, 'mtime', 136, 12),
    device: [numberAt(block, 329, 8), numberAt(block, 337, 8)],
    records,
  };
}

/** A streaming tar parser. It accepts an archive in chunks of any size, and calls `onEntry` for each entry. */
export class TarReader {
  private partialBlock: Buffer = NO_BYTES;
  private records = new Map<string, Buffer>();
  private sink: ContentSink | undefined;
  private contentLeft = 0;
  private paddingLeft = 0;

  constructor(private readonly onEntry: (header: TarHeader) => ContentSink | undefined) {}

  write(chunk: Buffer): void {
    for (let at = 0; at < chunk.length;) {
      const wanted = this.contentLeft || this.paddingLeft || BLOCK - this.partialBlock.length;
      const start = at;
      at = Math.min(chunk.length, at + wanted);
      if (this.contentLeft > 0) {
        this.sink?.(chunk.subarray(start, at));
        if ((this.contentLeft -= at - start) === 0) this.sink?.(undefined);
      } else if (this.paddingLeft > 0) {
        this.paddingLeft -= at - start;
      } else {
        const piece = chunk.subarray(start, at);
        const block = this.partialBlock.length > 0 ? Buffer.concat([this.partialBlock, piece]) : piece;
        this.partialBlock = block.length < BLOCK ? block : NO_BYTES;
        if (block.length === BLOCK && (block[0] !== 0 || block.some(Boolean))) this.startEntry(block);
      }
    }
  }

  /**
   * Throws if the archive ends inside an entry. The end-of-archive blocks may be missing, as they are in the sections
   * of an APK.
   */
  end(): void {
    if (this.contentLeft > 0 || this.partialBlock.some(Boolean)) throw new TarError('it ends inside an entry');
  }

  private startEntry(block: Buffer): void {
    if (!isTarHeader(block)) throw new TarError('a tar header has a wrong checksum');
    const flag = String.fromCharCode(block[156] as number);
    let size: number;
    if ('xgLK'.includes(flag)) {
      size = numberAt(block, 124, 12);
      this.sink = this.extension(flag, size);
    } else {
      const header = headerOf(block, flag, this.records);
      this.records = new Map();
      size = header.flag === '0' ? header.size : 0;
      this.sink = this.onEntry(header);
    }
    this.contentLeft = size;
    this.paddingLeft = paddedSize(size) - size;
    if (size === 0) this.sink?.(undefined);
  }

  private extension(flag: string, size: number): ContentSink {
    if (size > LARGEST_EXTENSION) throw new TarError('a tar header is too large');
    return collecting((body) => {
      if (flag === 'x') parseRecords(body, this.records);
      else if (flag !== 'g') this.records.set(flag === 'L' ? 'path' : 'linkpath', untilZero(body));
    });
  }
}

/** A sink that collects an entry's content, and hands it over whole at the end. */
export function collecting(done: (content: Buffer) => void): ContentSink {
  const pieces: Buffer[] = [];
  return (piece) =>
    piece ? void pieces.push(piece) : done(pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces));
}

/** Returns the regular files of an in-memory archive by path. The returned buffers share the archive's memory. */
export function tarFiles(archive: Buffer): Map<string, Buffer> {
  const files = new Map<string, Buffer>();
  const reader = new TarReader(({ path, flag }) =>
    flag === '0' ? collecting((content) => files.set(path.toString(), content)) : undefined,
  );
  reader.write(archive);
  reader.end();
  return files;
}
