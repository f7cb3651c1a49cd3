// Unpacks a published DEB or RPM, so that its files can be used in place of building the package.
import { chmodSync, statSync } from 'node:fs';
import { checkedTar, membersOfDeb } from '../../lib/deb/archive';
import { parseParagraph } from '../../lib/deb/control';
import { decompressed } from '../../lib/io/decompress';
import { readPart } from '../../lib/io/files';
import { outputOf } from '../../lib/io/programs';
import { resolvePath } from '../../lib/io/resolve-path';
import { collecting, type ContentSink } from '../../lib/io/tar-reader';
import { textOfTag } from '../../lib/rpm/header';
import { headerRangeOf } from '../../lib/rpm/package-file';
import { TAGS } from '../../lib/rpm/tags';
import type { Specs } from '../../packaging/contract/specs';
import type { FormatName } from '../../recipes/format/format-names';
import { checkHash, extractTar } from '../deb/prepare';
import { restoreBuildFiles } from './adapt/restore';
import { EMPTY_FOLDER_FIELD, removeDocuments } from './deb/documents';
import { restoreDifferences } from './rpm/build-modes';
import { modesInScript } from './rpm/owner-script';

async function unpackRpm(path: string, out: string): Promise<void> {
  const { start: headerStart, end: start } = headerRangeOf(path);
  const header = readPart(path, headerStart, start - headerStart);
  const script = 'cd "$0" && exec /bin/busybox cpio -idmu';
  for await (const chunk of outputOf(
    ['/bin/busybox', 'sh', '-c', script, out],
    decompressed(path, { start, size: statSync(path).size - start }),
  ))
    process.stderr.write(chunk);
  // The payload lacks the setuid and setgid bits of files that do not belong to root. They are restored from the
  // install script, to match the build's result.
  const post = textOfTag(header, TAGS.main.scripts.post.text);
  for (const [name, mode] of modesInScript(post ?? '')) {
    const found = resolvePath([{ path: out }], name);
    if (found) chmodSync(found.full, mode);
  }
  restoreBuildFiles(out);
  restoreDifferences(textOfTag(header, TAGS.main.differencesFromBuild), out);
}

async function unpackDeb(path: string, out: string, name: string): Promise<void> {
  const { control, data } = membersOfDeb(path);
  let fields = new Map<string, string>();
  const readControl = (inner: string): ContentSink | undefined =>
    inner === 'control' ? collecting((content) => (fields = parseParagraph(content.toString()))) : undefined;
  for await (const chunk of checkedTar(path, control, readControl)) void chunk;
  await extractTar(checkedTar(path, data), out);
  restoreBuildFiles(out);
  removeDocuments(name, out, fields.get(EMPTY_FOLDER_FIELD.toLowerCase()));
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
