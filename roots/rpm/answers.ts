// The programs that read a published RPM repository.
import { type ListedRpm, readPrimary, readRepomd } from '../../lib/rpm/read-repodata';
import type { ListedIndex } from '../../lib/rpm/repodata';
import { readIndex } from '../deb/answers';
import { readEach, readSignedFiles, type SignedFile, type Trust } from '../signed-files';
import type { FileFault } from '../file-faults';

export function verifyRepomd(
  spec: Trust & { readonly file: SignedFile },
): Promise<{ values: { indexes: ListedIndex[]; keysExpire?: number }[]; faults: FileFault[] }> {
  return readSignedFiles([spec.file], spec, ({ text, keysExpire }) => ({ indexes: readRepomd(text), keysExpire }));
}

interface FindSpec {
  readonly primary: { readonly path: string; readonly sha256: string };
  readonly architecture: string;
  readonly wanted: readonly { readonly name: string; readonly version: string }[];
}

export function findRpms({
  primary,
  architecture,
  wanted,
}: FindSpec): Promise<{ values: ListedRpm[][]; faults: FileFault[] }> {
  const versions = new Map(wanted.map(({ name, version }) => [name, version]));
  return readEach('index', [primary], async (index) =>
    readPrimary(await readIndex(index)).filter(
      (found) => found.architecture === architecture && versions.get(found.name) === found.version,
    ),
  );
}
