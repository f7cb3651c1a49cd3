import { detectUtf16, inByteOrder } from '../../recipes/load/encoding';

const CHECKSUM = /(?<![\da-f])(?:[\da-f]{128}|[\da-f]{64}|[\da-f]{40})(?![\da-f])/gi;

/**
 * Replaces each checksum and commit hash in a file by the result of `replace`, which receives the hash and its offset.
 * No other byte changes.
 */
export function replaceChecksums(bytes: Uint8Array, replace: (checksum: string, offset: number) => string): Buffer {
  const utf16 = detectUtf16(bytes);
  if (!utf16) return Buffer.from(Buffer.from(bytes).toString('latin1').replace(CHECKSUM, replace), 'latin1');
  return inByteOrder(
    Buffer.from(inByteOrder(bytes, utf16).toString('utf16le').replace(CHECKSUM, replace), 'utf16le'),
    utf16,
  );
}
