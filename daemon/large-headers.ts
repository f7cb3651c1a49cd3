// The daemon sends an error in HTTP/2 headers, which hold the failed op and the whole recipe. Node drops the connection
// when a header exceeds 64 KiB, and has no setting to raise that limit. So long values are removed from the stream
// before Node parses it, and each is replaced by a ticket: a short key by which the value can be looked up.
import { Transform, type TransformCallback } from 'node:stream';

const FRAME_HEAD_BYTES = 9;
const [HEADERS, CONTINUATION] = [0x1, 0x9];
const [END_STREAM, END_HEADERS, PADDED, PRIORITY] = [0x1, 0x4, 0x8, 0x20];
const PRIORITY_BYTES = 5;
/**
 * The length above which a header value is replaced. HPACK's dynamic table holds 4,096 bytes, so such a value is never
 * stored there and can be replaced safely.
 */
const LONGEST_KEPT = 6000;
/** Every HTTP/2 peer takes frames of this size. */
const LARGEST_FRAME = 16_384;

/** Filters the stream from the daemon, and swaps each long header value for a ticket. */
export class LargeHeaders extends Transform {
  private readonly values = new Map<string, string>();
  private ticketCount = 0;
  private unread: Buffer = Buffer.alloc(0);
  /** The frames of a header block that has not ended yet. */
  private block: Buffer[] = [];

  /** Returns the header value that a ticket stands for, and forgets it. It returns undefined for any other text. */
  redeem(ticket: string): string | undefined {
    const value = this.values.get(ticket);
    this.values.delete(ticket);
    return value;
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    const bytes = this.unread.length > 0 ? Buffer.concat([this.unread, chunk]) : chunk;
    let start = 0;
    while (bytes.length - start >= FRAME_HEAD_BYTES) {
      const end = start + FRAME_HEAD_BYTES + bytes.readUIntBE(start, 3);
      if (end > bytes.length) break;
      this.forward(bytes.subarray(start, end));
      start = end;
    }
    this.unread = bytes.subarray(start);
    done();
  }

  private forward(frame: Buffer): void {
    const [type, flags] = [frame.readUInt8(3), frame.readUInt8(4)];
    if (type !== HEADERS && type !== CONTINUATION) return void this.push(frame);
    this.block.push(frame);
    if (!(flags & END_HEADERS)) return;
    const [first = frame, ...rest] = this.block.splice(0);
    if (rest.length === 0 && first.length <= LONGEST_KEPT) return void this.push(first);
    const fields = Buffer.concat([fieldsOf(first), ...rest.map((next) => next.subarray(FRAME_HEAD_BYTES))]);
    this.push(asFrames(first, this.withTickets(fields)));
  }

  /**
   * Replaces the long values of a header block by tickets. It parses the fields as RFC 7541, section 6, defines them,
   * but only far enough to find their lengths.
   */
  private withTickets(fields: Buffer): Buffer {
    const kept: Buffer[] = [];
    for (let start = 0; start < fields.length;) {
      const first = fields.readUInt8(start);
      const hasValue = !(first & 0x80) && (first & 0xe0) !== 0x20;
      const index = readInteger(fields, start, first & 0x80 ? 7 : first & 0x40 ? 6 : first & 0x20 ? 5 : 4);
      const valueStart = hasValue && index.value === 0 ? endOfString(fields, index.end) : index.end;
      const end = hasValue ? endOfString(fields, valueStart) : valueStart;
      const value = fields.subarray(valueStart, end);
      kept.push(fields.subarray(start, valueStart), value.length > LONGEST_KEPT ? this.ticketFor(value) : value);
      start = end;
    }
    return Buffer.concat(kept);
  }

  private ticketFor(encoded: Buffer): Buffer {
    const reader = (require('hpack.js') as typeof import('hpack.js')).decoder.create();
    reader.push(encoded);
    // A ticket is also valid base64, so it survives in a binary header.
    const ticket = `pkgsmithTicket${String(this.ticketCount++).padStart(10, '0')}`;
    this.values.set(ticket, Buffer.from(reader.decodeStr()).toString('latin1'));
    return Buffer.concat([Buffer.from([ticket.length]), Buffer.from(ticket)]);
  }
}

function fieldsOf(headersFrame: Buffer): Buffer {
  const flags = headersFrame.readUInt8(4);
  const padding = flags & PADDED ? headersFrame.readUInt8(FRAME_HEAD_BYTES) : 0;
  const start = FRAME_HEAD_BYTES + (flags & PADDED ? 1 : 0) + (flags & PRIORITY ? PRIORITY_BYTES : 0);
  return headersFrame.subarray(start, headersFrame.length - padding);
}

/** Packs header fields into HEADERS and CONTINUATION frames, on the same stream as the `original` frame. */
function asFrames(original: Buffer, fields: Buffer): Buffer {
  const frames: Buffer[] = [];
  for (let start = 0; start < fields.length; start += LARGEST_FRAME) {
    const payload = fields.subarray(start, start + LARGEST_FRAME);
    const head = Buffer.from(original.subarray(0, FRAME_HEAD_BYTES));
    const isLast = start + LARGEST_FRAME >= fields.length;
    head.writeUIntBE(payload.length, 0, 3);
    head.writeUInt8(start === 0 ? HEADERS : CONTINUATION, 3);
    head.writeUInt8((start === 0 ? original.readUInt8(4) & END_STREAM : 0) | (isLast ? END_HEADERS : 0), 4);
    frames.push(head, payload);
  }
  return Buffer.concat(frames);
}

/** An HPACK integer fills the low bits of its first byte, and goes on in groups of seven bits if they are all set. */
function readInteger(bytes: Buffer, start: number, prefixBits: number): { value: number; end: number } {
  const full = 2 ** prefixBits - 1;
  let [value, end] = [bytes.readUInt8(start) & full, start + 1];
  for (let goesOn = value === full, weight = 1; goesOn; weight *= 128) {
    const byte = bytes.readUInt8(end++);
    value += (byte & 0x7f) * weight;
    goesOn = byte >= 0x80;
  }
  return { value, end };
}

function endOfString(bytes: Buffer, start: number): number {
  const { value: length, end } = readInteger(bytes, start, 7);
  return end + length;
}
