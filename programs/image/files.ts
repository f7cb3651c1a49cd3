// Writes the tree's packages as package files that an image's own package manager can install. The checksum of a
// published package is verified first.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openPackage } from '../../lib/apk/package-reader';
import { controlSection } from '../../lib/apk/package-writer';
import { PARTS } from '../../lib/apk/parts';
import { piecesOf, readJson, withFile } from '../../lib/io/files';
import type { RpmRecord } from '../../lib/rpm/repodata';
import { PACKED } from '../../packaging/contract/names';
import type { FormatName } from '../../recipes/format/format-names';
import { PACKED_DEB } from '../../roots/deb/specs';
import type { ImageSpecs, TreeFile } from '../../roots/image/specs';
import { checkHash, inflate } from '../deb/prepare';
import { startOfRpm } from '../packaging/rpm/repository';
import { infoWithoutDescription } from '../root/description';

type Writer = (file: TreeFile, destination: string, hidesDescription: boolean) => unknown;

function writeJoined(destination: string, start: Buffer, rest: string): void {
  withFile(destination, 'w', (descriptor) => {
    writeFileSync(descriptor, start);
    for (const piece of piecesOf(rest)) writeFileSync(descriptor, piece);
  });
}

const WRITERS: Readonly<Record<FormatName, Writer>> = {
  apk({ name, version, path, published }, destination, hidesDescription) {
    if (published) {
      openPackage(path, { name, version, checksum: published.checksum });
      return copyFileSync(path, destination);
    }
    const [controlPath, dataPath] = [join(path, PARTS.control), join(path, PARTS.data)];
    const { info, control } = openPackage(controlPath, undefined, dataPath);
    const scripts = [...control]
      .filter(([file]) => file !== '.PKGINFO')
      .map(([file, text]) => [file.slice(1), text.toString()] as const);
    const start = hidesDescription
      ? controlSection(infoWithoutDescription(info), Object.fromEntries(scripts))
      : readFileSync(controlPath);
    writeJoined(destination, start, dataPath);
  },
  deb: ({ name, version, path, published }, destination, hidesDescription) =>
    inflate({ name, version, hidesDescription, path: published ? path : join(path, PACKED_DEB) }, destination),
  rpm({ path, published }, destination, hidesDescription) {
    if (published) return copyFileSync(path, destination);
    const header = readFileSync(join(path, hidesDescription ? PACKED.plainHeader : PACKED.header));
    const payload = join(path, PACKED.payload);
    writeJoined(destination, startOfRpm(readJson<RpmRecord>(join(path, PACKED.record)), header, payload), payload);
  },
};

export async function files({ format, packages, hidesDescriptions }: ImageSpecs['files'], out: string): Promise<void> {
  for (const [index, file] of packages.entries()) {
    try {
      checkHash({ path: file.path, sha256: file.published?.sha256 });
      await WRITERS[format](file, join(out, `${index}.${format}`), hidesDescriptions);
    } catch (error) {
      throw new Error(`cannot use ${file.name} ${file.version}: ${(error as Error).message}`, { cause: error });
    }
  }
}
