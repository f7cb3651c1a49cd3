// Writes POSIX tar, and reads its headers. No tar library is used, because they hold PAX values as UTF-8 text, which
// would corrupt binary extended attributes.

export const BLOCK = 512;
export const END_OF_ARCHIVE = Buffer.alloc(2 * BLOCK);
const TYPE_FLAGS = {
  file: '0',
  hardlink: '1',
  symlink: '2',
  character: '3',
  block: '4',
  directory: '5',
  fifo: '6',
} as const;

export interface TarEntry {
  readonly path: Buffer;
  readonly type: keyof typeof TYPE_FLAGS;
  readonly mode: number;
  readonly time: number;
  /** The user and the group. Default: root */
  readonly owner?: readonly [uid: number, gid: number];
  /** The names of the user and the group. The id 0 is always written with the name `root`. */
  readonly ownerNames?: readonly [user?: string, group?: string];
  readonly size?: number;
  readonly link?: Buffer;
  readonly device?: readonly [major: number, minor: number];
  readonly records?: ReadonlyMap<string, Buffer>;
}

const NAME_BYTES = 100;
const OWNER_NAME_BYTES = 32;
const LARGEST_ID = 8 ** 7 - 1;
const LARGEST_SIZE = 8 ** 11 - 1;

export const paddedSize = (size: number): number => Math.ceil(size / BLOCK) * BLOCK;
export const padding = (size: number): Buffer => Buffer.alloc(paddedSize(size) - size);

function headerBlock(
  { path, mode, time, size = 0, link, device = [0, 0], owner = [0, 0], ownerNames = [] }: Omit<TarEntry, 'type'>,
  flag: string,
): Buffer {
  const block = Buffer.alloc(BLOCK);
  const octal = (value: number, at: number, digits: number): number =>
    block.write(value.toString(8).padStart(digits, '0'), at);
  path.copy(block, 0, 0, NAME_BYTES);
  link?.copy(block, 157, 0, NAME_BYTES);
  [mode, ...owner.map((id) => (id > LARGEST_ID ? 0 : id))].forEach((value, index) => octal(value, 100 + 8 * index, 7));
  octal(size > LARGEST_SIZE ? 0 : size, 124, 11);
  octal(Math.max(0, Math.floor(time)), 136, 11);
  block.write(flag, 156);
  block.write('ustar\x0000', 257);
  for (const [index, id] of owner.entries()) {
    const name = id === 0 ? 'root' : (ownerNames[index] ?? '');
    // A name that is too long is left out. Tar readers prefer the name to the numeric id, and a truncated name could
    // belong to another account.
    if (Buffer.byteLength(name) < OWNER_NAME_BYTES) block.write(name, 265 + OWNER_NAME_BYTES * index);
  }
  device.forEach((value, index) => octal(value, 329 + 8 * index, 7));
  block.write(`${checksum(block).toString(8).padStart(6, '0')}\0 `, 148);
  return block;
}

function checksum(block: Buffer): number {
  let sum = 0;
  for (let at = 0; at < BLOCK; at++) sum += at >= 148 && at < 156 ? 32 : (block[at] as number);
  return sum;
}

/** Reads an octal header field, which may start with spaces. A field without a digit gives NaN. */
export const octalAt = (block: Buffer, start: number, length: number): number =>
  parseInt(block.toString('latin1', start, start + length), 8);

/** Reads a text field of a header, which ends at its first zero byte. */
export const fieldAt = (block: Buffer, start: number, length: number): Buffer =>
  untilZero(block.subarray(start, start + length));

export function isTarHeader(block: Buffer): boolean {
  return block.length >= BLOCK && octalAt(block, 148, 8) === checksum(block);
}

export function untilZero(bytes: Buffer): Buffer {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}

export interface Header {
  readonly path: Buffer;
  readonly link: Buffer;
  readonly flag: string;
  readonly size: number;
}

/**
 * Reads the header block at the start of `bytes`. A preceding extension entry may override the names or the size, and
 * is not applied here.
 */
export function readHeader(bytes: Buffer): Header {
  return {
    path: fieldAt(bytes, 0, NAME_BYTES),
    link: fieldAt(bytes, 157, NAME_BYTES),
    flag: bytes.toString('latin1', 156, 157),
    size: octalAt(bytes, 124, 12),
  };
}

/** Encodes a PAX record. A record starts with its own length, which includes the digits of that length. */
function record([key, value]: readonly [string, Buffer]): Buffer {
  const rest = Buffer.concat([Buffer.from(` ${key}=`, 'latin1'), value, Buffer.from('\n')]);
  const length = rest.length + String(rest.length + String(rest.length).length).length;
  return Buffer.concat([Buffer.from(String(length)), rest]);
}

/** The header blocks that come before an entry's content. */
export function tarHeader(entry: TarEntry): Buffer {
  const records = new Map(entry.records);
  if (entry.path.length > NAME_BYTES) records.set('path', entry.path);
  if (entry.link && entry.link.length > NAME_BYTES) records.set('linkpath', entry.link);
  if ((entry.size ?? 0) > LARGEST_SIZE) records.set('size', Buffer.from(String(entry.size)));
  for (const [index, id] of (entry.owner ?? []).entries())
    if (id > LARGEST_ID) records.set(index === 0 ? 'uid' : 'gid', Buffer.from(String(id)));
  const header = headerBlock(entry, TYPE_FLAGS[entry.type]);
  if (records.size === 0) return header;
  const body = Buffer.concat([...records].map(record));
  const extended = headerBlock(
    { path: Buffer.from('PaxHeader'), mode: 0o644, time: entry.time, size: body.length },
    'x',
  );
  return Buffer.concat([extended, body, padding(body.length), header]);
}

export function tarFile(name: string, content: Buffer, time: number, mode = 0o644): Buffer {
  return Buffer.concat([
    tarHeader({ path: Buffer.from(name), type: 'file', mode, time, size: content.length }),
    content,
    padding(content.length),
  ]);
}

/** The header blocks of an entry in GNU's form, for dpkg, which reads no PAX records. */
export function gnuTarHeader(entry: TarEntry): Buffer {
  const gnuBlock = (fields: Omit<TarEntry, 'type'>, flag: string): Buffer => {
    const block = headerBlock(fields, flag);
    const [uid = 0, gid = 0] = fields.owner ?? [];
    // A number that is too large for the octal field is written in binary, with the field's high bit set.
    for (const [value, at, length, most] of [
      [uid, 108, 8, LARGEST_ID],
      [gid, 116, 8, LARGEST_ID],
      [fields.size ?? 0, 124, 12, LARGEST_SIZE],
    ] as const)
      if (value > most)
        block
          .fill(0, at, at + length)
          .fill(0x80, at, at + 1)
          .writeUIntBE(value, at + length - 6, 6);
    block.write('ustar  \0', 257);
    block.write(`${checksum(block).toString(8).padStart(6, '0')}\0 `, 148);
    return block;
  };
  const long = (flag: string, name: Buffer | undefined): Buffer[] =>
    name && name.length >= NAME_BYTES
      ? [
          gnuBlock({ path: Buffer.from('././@LongLink'), mode: 0o644, time: 0, size: name.length + 1 }, flag),
          name,
          Buffer.alloc(1),
          padding(name.length + 1),
        ]
      : [];
  return Buffer.concat([...long('K', entry.link), ...long('L', entry.path), gnuBlock(entry, TYPE_FLAGS[entry.type])]);
}
