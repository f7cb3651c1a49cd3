// The programs that read a published RPM repository.
import { readFile } from 'node:fs/promises';
import { withdrawnAmong } from '../../lib/publish/withdrawn';
import { type ListedRpm, primaryInRepomd, readPrimary, readRepomd, stampsOfRepomd } from '../../lib/rpm/read-repodata';
import type { ListedIndex } from '../../lib/rpm/repodata';
import { withoutEpoch } from '../../lib/rpm/version';
import { readIndex } from '../deb/answers';
import { readEach, readSignedFiles, type SignedFile, type Trust } from '../signed-files';
import type { FileFault } from '../file-faults';

interface VerifiedRepomd extends ReturnType<typeof stampsOfRepomd> {
  readonly indexes: ListedIndex[];
  readonly keysExpire?: number;
}

export function verifyRepomd(
  spec: Trust & { readonly file: SignedFile },
): Promise<{ values: VerifiedRepomd[]; faults: FileFault[] }> {
  return readSignedFiles([spec.file], spec, ({ text, keysExpire }) => ({
    indexes: readRepomd(text),
    ...stampsOfRepomd(text),
    keysExpire,
  }));
}

export function findPrimary(
  repomd: string,
): Promise<{ values: ReturnType<typeof primaryInRepomd>[]; faults: FileFault[] }> {
  return readEach('index', [repomd], async (path) => primaryInRepomd(await readFile(path, 'utf8')));
}

interface FindSpec {
  readonly primary: { readonly path: string; readonly sha256: string };
  readonly architecture: string;
  readonly wanted: readonly { readonly name: string; readonly version: string }[];
  readonly withdrawn?: readonly string[];
}

export function findRpms({
  primary,
  architecture,
  wanted,
  withdrawn,
}: FindSpec): Promise<{ values: ListedRpm[][]; faults: FileFault[] }> {
  const versions = new Map(wanted.map(({ name, version }) => [name, version]));
  const isWithdrawn = withdrawnAmong(withdrawn);
  return readEach('index', [primary], async (index) =>
    readPrimary(await readIndex(index)).flatMap((found) => {
      // A recipe without an epoch matches a published RPM of any epoch.
      const version = [found.version, withoutEpoch(found.version)].find((one) => one === versions.get(found.name));
      const isForPlatform = [architecture, 'noarch'].includes(found.architecture);
      return version && isForPlatform && !isWithdrawn(found) ? { ...found, version } : [];
    }),
  );
}
