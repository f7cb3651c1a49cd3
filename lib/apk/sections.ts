// A package or an index is a sequence of gzip members, here called sections. Checksums and signatures cover their
// compressed bytes.
import { createHash } from 'node:crypto';
import { inflateRawSync } from 'node:zlib';
import { TarError, tarFiles } from '../io/tar-reader';
import { fail } from './error';
import { LARGEST_SECTION, overLimit } from './limits';

const [HEADER_BYTES, TRAILER_BYTES] = [10, 8];
const [HAS_HEADER_CHECK, HAS_EXTRA, HAS_NAME, HAS_COMMENT] = [2, 4, 8, 16];

/** The PAX record that holds the SHA-1 of an entry's content. */
export const CHECKSUM_RECORD = 'APK-TOOLS.checksum.SHA1';

export interface Section {
  readonly compressed: Buffer;
  readonly files: ReadonlyMap<string, Buffer>;
}

export const checksumOf = (control: Buffer): string => `Q1${createHash('sha1').update(control).digest('base64')}`;

function headerLength(bytes: Buffer): number {
  const flags = bytes[3] ?? 0;
  let length = HEADER_BYTES;
  if (flags & HAS_EXTRA) length += 2 + (bytes[length] ?? 0) + 256 * (bytes[length + 1] ?? 0);
  for (const flag of [HAS_NAME, HAS_COMMENT]) if (flags & flag) length = bytes.indexOf(0, length) + 1 || bytes.length;
  return length + (flags & HAS_HEADER_CHECK ? 2 : 0);
}

/** Describes an error from zlib or from reading tar. Any other error is thrown again. */
export function describeDamage(what: string, error: unknown): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  if (code === 'Z_BUF_ERROR') return `${what} is cut short`;
  if (code.startsWith('Z_') || error instanceof TarError) return `${what} is damaged (${message})`;
  throw error;
}

/** Unpacks the section that these bytes start with. `expected` is a guess at its size, which saves copying. */
export function readSection(bytes: Buffer, what: string, most = LARGEST_SECTION, expected = 0): Section {
  if (bytes.toString('latin1', 0, 3) === 'ADB') fail('it has the format of APK v3, and only v2 is read');
  if (bytes.length < HEADER_BYTES) fail(`${what} is cut short`);
  if (bytes.toString('hex', 0, 3) !== '1f8b08')
    fail(`${what} is not gzip data: it starts with ${JSON.stringify(bytes.toString('latin1', 0, 30))}`);
  const start = headerLength(bytes);
  try {
    const options = { info: true, maxOutputLength: most, chunkSize: Math.max(16_384, Math.min(expected, most) + 1) };
    const { buffer, engine } = inflateRawSync(bytes.subarray(start), options) as unknown as {
      buffer: Buffer;
      engine: { bytesWritten: number };
    };
    const end = start + engine.bytesWritten + TRAILER_BYTES;
    if (end > bytes.length) throw Object.assign(new Error(), { code: 'Z_BUF_ERROR' });
    return { compressed: bytes.subarray(0, end), files: tarFiles(buffer) };
  } catch (error) {
    const isTooLarge = (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
    return fail(isTooLarge ? overLimit(what, most) : describeDamage(what, error));
  }
}

/** Whether the first section holds signatures. Only its first header is unpacked, as it may be a whole index. */
export function startsWithSignature(bytes: Buffer): boolean {
  try {
    const start = headerLength(bytes);
    const head = inflateRawSync(bytes.subarray(start, start + 1024), { finishFlush: 2 });
    return head.subarray(0, 2048).includes('.SIGN.') && !head.subarray(0, 2048).includes('.PKGINFO');
  } catch {
    return false;
  }
}
