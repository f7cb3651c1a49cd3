// Unpacks a published DEB or RPM, so that its files can be used in place of building the package.
import { chmodSync, statSync } from 'node:fs';
import { checkedTar, membersOfDeb } from '../../lib/deb/archive';
import { decompressed } from '../../lib/io/decompress';
import { readPart } from '../../lib/io/files';
import { outputOf } from '../../lib/io/programs';
import { resolvePath } from '../../lib/io/resolve-path';
import { headerSizeOf, LEAD_SIZE, textOfTag } from '../../lib/rpm/header';
import { TAGS } from '../../lib/rpm/tags';
import type { Specs } from '../../packaging/contract/specs';
import type { FormatName } from '../../recipes/format/format-names';
import { checkHash, extractTar } from '../deb/prepare';
import { removeDocuments } from './deb/documents';
import { modesInScript } from './rpm/owner-script';

async function unpackRpm(path: string, out: string): Promise<void> {
  const signatureEnd = LEAD_SIZE + Math.ceil(headerSizeOf(readPart(path, LEAD_SIZE, 16)) / 8) * 8;
  const start = signatureEnd + headerSizeOf(readPart(path, signatureEnd, 16));
  const script = 'cd "$0" && exec /bin/busybox cpio -idmu';
  for await (const chunk of outputOf(
    ['/bin/busybox', 'sh', '-c', script, out],
    decompressed(path, { start, size: statSync(path).size - start }),
  ))
    process.stderr.write(chunk);
  // The payload lacks the setuid and setgid bits of files that do not belong to root. They are restored from the
  // install script, to match the build's result.
  const post = textOfTag(readPart(path, signatureEnd, start - signatureEnd), TAGS.main.scripts.post.text);
  for (const [name, mode] of modesInScript(post ?? '')) {
    const found = resolvePath([{ path: out }], name);
    if (found) chmodSync(found.full, mode);
  }
}

async function unpackDeb(path: string, out: string, name: string): Promise<void> {
  await extractTar(checkedTar(path, membersOfDeb(path).data), out);
  removeDocuments(name, out);
}

const UNPACKERS: Partial<Record<FormatName, typeof unpackDeb>> = { deb: unpackDeb, rpm: unpackRpm };

export async function unpack(spec: Specs['unpack'], out: string): Promise<void> {
  const { format, name, path } = spec;
  try {
    checkHash(spec);
    const unpacker = UNPACKERS[format];
    if (!unpacker) throw new Error(`this step cannot unpack the format ${format}`);
    await unpacker(path, out, name);
  } catch (error) {
    throw new Error(`cannot use the published ${name}: ${(error as Error).message}`, { cause: error });
  }
}
