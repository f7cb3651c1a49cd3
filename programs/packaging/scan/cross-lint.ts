// Finds the traces of a cross build's sysroot and of its build platform in a package.
import { readFileSync } from 'node:fs';
import { AR_HEADER_SIZE, AR_MAGIC, readArHeader } from '../../../lib/io/ar';
import { piecesOf, readAt, withFile } from '../../../lib/io/files';
import type { ReportSpec } from '../../../packaging/contract/specs';
import { architectureInHeader } from '../elf/linkage';
import type { Scanned } from './scan';

function contains(path: Scanned['full'], text: string): boolean {
  let tail: Buffer = Buffer.alloc(0);
  for (const piece of piecesOf(path)) {
    if (piece.includes(text) || Buffer.concat([tail, piece.subarray(0, text.length)]).includes(text)) return true;
    tail = Buffer.from(piece.subarray(-text.length));
  }
  return false;
}

export function sysrootMessage(
  file: Scanned,
  { sysroot, buildTriple }: NonNullable<ReportSpec['cross']>,
): string | undefined {
  const { path, target, elf, stat, full } = file;
  const only = 'which exists only in the cross build';
  if (`/${path}` === sysroot || path.endsWith(sysroot))
    return `it is installed under the sysroot's path, ${only}; give the project the folder to install into`;
  if (target?.includes(sysroot)) return `it points to ${target}, ${only}`;
  if (stat.isFile() && contains(full, sysroot))
    return `it contains the path ${sysroot}, ${only}; give the project the path without $SYSROOT`;
  const folder = `/lib/${buildTriple}`;
  const isLinkAdvice = stat.isFile() && /\.(pc|cmake)$/.test(path);
  if (
    [target ?? '', ...(elf?.runpath ?? []), isLinkAdvice ? readFileSync(full, 'latin1') : ''].some((text) =>
      text.includes(folder),
    )
  )
    return `it refers to a folder ${folder}, which has the build platform's libraries; move the library from "install" to "sysroot"`;
  return undefined;
}

/** Lists the architectures of the objects in a static library. */
export function architecturesInArchive({ full, stat }: Scanned): Set<string> {
  return withFile(full, 'r', (descriptor) => {
    const found = new Set<string>();
    for (let offset = AR_MAGIC.length; offset + AR_HEADER_SIZE <= stat.size;) {
      const { size } = readArHeader(readAt(descriptor, offset, AR_HEADER_SIZE));
      const architecture = architectureInHeader(readAt(descriptor, offset + AR_HEADER_SIZE, Math.min(size, 20)));
      if (architecture) found.add(architecture);
      offset += AR_HEADER_SIZE + size + (size % 2);
    }
    return found;
  });
}
