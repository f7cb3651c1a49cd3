// Reads the frame format of LZ4, in which a Debian repository may keep its indexes. Checksums are left to the caller.

const MAGIC = 0x184d2204;
/** A match may reach back this far, into earlier blocks. */
const WINDOW = 64 * 1024;
const FLAGS = { dictionary: 1, contentChecksum: 4, contentSize: 8, blockChecksums: 16 };
const STORED = 2 ** 31;

function damaged(): never {
  throw new Error('its LZ4 data is damaged');
}

/** Unpacks a block into `out` from `start` on, and returns the end of the written part. */
function unpackBlock(block: Buffer, out: Buffer, start: number): number {
  let [from, to] = [0, start];
  const next = (): number => block[from++] ?? damaged();
  const lengthOf = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; length += more) more = next();
    return length;
  };
  while (from < block.length) {
    const token = next();
    const literals = lengthOf(token >> 4);
    if (block.copy(out, to, from, from + literals) < literals) damaged();
    [from, to] = [from + literals, to + literals];
    if (from === block.length) break;
    const distance = next() + 256 * next();
    const end = to + lengthOf(token & 15) + 4;
    if (distance === 0 || distance > to || end > out.length) damaged();
    // A match may overlap the bytes that it writes.
    for (; to < end; to++) out[to] = out[to - distance] as number;
  }
  return to;
}

export function* unlz4(bytes: Buffer): Generator<Buffer> {
  let at = 0;
  const take = (length: number): Buffer =>
    at + length > bytes.length ? damaged() : bytes.subarray(at, (at += length));
  while (at < bytes.length) {
    if (take(4).readUInt32LE() !== MAGIC) damaged();
    const [flags = 0, sizes = 0] = take(2);
    const largestBlock = 2 ** (8 + 2 * ((sizes >> 4) & 7));
    take((flags & FLAGS.contentSize ? 8 : 0) + (flags & FLAGS.dictionary ? 4 : 0) + 1);
    let history = Buffer.alloc(0);
    for (let size = take(4).readUInt32LE(); size > 0; size = take(4).readUInt32LE()) {
      const block = take(size % STORED);
      const out = Buffer.concat([history], history.length + largestBlock);
      const end =
        size >= STORED ? history.length + block.copy(out, history.length) : unpackBlock(block, out, history.length);
      yield out.subarray(history.length, end);
      history = out.subarray(Math.max(0, end - WINDOW), end);
      if (flags & FLAGS.blockChecksums) take(4);
    }
    if (flags & FLAGS.contentChecksum) take(4);
  }
}
