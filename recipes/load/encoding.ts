import { isUtf8 } from 'node:buffer';
import { enforceLimit, refuse } from '../../lib/diagnostics/diagnostics';
import type { LimitName } from '../../lib/diagnostics/limits';
import { Place, type SourceFile } from '../../lib/diagnostics/place';

export type Utf16 = 'utf-16le' | 'utf-16be';

export function checkFileSize(path: string, bytes: Uint8Array, limit: LimitName = 'file size'): void {
  enforceLimit(limit, bytes.length, () => Place.ofPath(path));
}

/**
 * Detects UTF-16 by the byte-order mark or, as the YAML specification does, by the zero byte of a leading ASCII
 * character.
 */
export function detectUtf16([first, second]: Uint8Array): Utf16 | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : undefined;
}

/** Swaps between the given byte order and Node's little-endian one. */
export function inByteOrder(bytes: Uint8Array, encoding: Utf16): Buffer {
  return encoding === 'utf-16be' ? Buffer.from(bytes).swap16() : Buffer.from(bytes);
}

/** Decodes a UTF-8 or UTF-16 recipe file, removes any byte-order mark, and normalizes the line endings. */
export function decodeText(path: string, bytes: Uint8Array, limit?: LimitName): SourceFile {
  checkFileSize(path, bytes, limit);
  const utf16 = bytes.length % 2 === 0 ? detectUtf16(bytes) : undefined;
  const decoded = utf16 ? inByteOrder(bytes, utf16).toString('utf16le') : Buffer.from(bytes).toString();
  const file = { path, text: decoded.replace(/^\ufeff+/, '').replace(/\r\r?\n?/g, '\n') };
  if (file.text.includes('\0')) {
    refuse(
      'BadEncoding',
      'this file has a zero byte: it is binary, UTF-32 or cut short. Save it as UTF-8',
      Place.inFile(file, file.text.indexOf('\0')),
    );
  }
  if (!utf16 && !isUtf8(bytes)) {
    const message =
      'this byte is not UTF-8: the file seems to be in a legacy code page, such as Windows-1252. Save it as UTF-8';
    refuse('BadEncoding', message, Place.inFile(file, file.text.indexOf('\ufffd')));
  }
  return file;
}
