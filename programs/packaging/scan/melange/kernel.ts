import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { constants, gunzipSync } from 'node:zlib';
import { decoderFor } from '../../../../lib/io/decompress';
import { readPart } from '../../../../lib/io/files';
import type { Scanned } from '../scan';
import type { FileRelations } from './file-relations';

/**
 * The magic values and offsets of the x86 kernel's boot header. The boot sector ends with the two bytes of `flag`. A
 * jump instruction follows, and then the setup header.
 */
const BOOT_HEADER = { flag: 0xaa55, mark: 'HdrS', markAt: 0x202, versionPointerAt: 0x20e, setupAt: 0x200 };
const GZIP = Buffer.from([0x1f, 0x8b, 8]);
const LARGEST_IMAGE = 1024 * 1024 * 1024;

const releaseAt = (bytes: Buffer, offset: number): string | undefined =>
  /^[\w.-]+/.exec(bytes.toString('latin1', offset, offset + 256))?.[0];

function releaseAfter(mark: string, bytes: Buffer): string | undefined {
  const offset = bytes.indexOf(mark);
  return offset < 0 ? undefined : releaseAt(bytes, offset + mark.length);
}

/**
 * Reads the kernel release from an x86 boot header. The kernel may start anywhere in the file, as in a unified kernel
 * image.
 */
function releaseInBootHeader(bytes: Buffer): string | undefined {
  const { flag, mark, markAt, versionPointerAt, setupAt } = BOOT_HEADER;
  const start = bytes.indexOf(mark, markAt) - markAt;
  const isHeader =
    start >= 0 && bytes.length > start + versionPointerAt + 1 && bytes.readUInt16LE(start + setupAt - 2) === flag;
  return isHeader ? releaseAt(bytes, start + setupAt + bytes.readUInt16LE(start + versionPointerAt)) : undefined;
}

function embeddedImage(bytes: Buffer): Buffer {
  try {
    const options = { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: LARGEST_IMAGE };
    return bytes.includes(GZIP) ? gunzipSync(bytes.subarray(bytes.indexOf(GZIP)), options) : bytes;
  } catch {
    return bytes;
  }
}

/**
 * Finds the `linux:RELEASE` relations of a file. A kernel image provides its release, and a kernel module needs the
 * release that it was built for.
 */
export async function kernelRelations({ path, full, stat }: Scanned): Promise<FileRelations> {
  const place = /^(boot|(usr\/)?lib\/modules)\//.exec(path)?.[1];
  if (!place || !stat.isFile() || stat.size > LARGEST_IMAGE) return {};
  const unpacked = decoderFor(readPart(full, 0, 16))?.(full.toString());
  const bytes = (unpacked && (await buffer(unpacked).catch(() => undefined))) ?? readFileSync(full);
  const kernel =
    releaseInBootHeader(bytes) ??
    releaseAfter('Linux version ', bytes) ??
    releaseAfter('Linux version ', embeddedImage(bytes));
  const needed = place === 'boot' ? undefined : releaseAfter('vermagic=', bytes);
  return { provides: kernel ? [`linux:${kernel}`] : [], needs: needed ? [`linux:${needed}`] : [] };
}
