import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseParagraph } from '../../lib/deb/control';
import { hashesOfRelease } from '../../lib/deb/release';
import { hashFile } from '../../lib/io/files';
import type { PgpSigner } from '../../lib/pgp/sign';
import { signaturesOfRelease } from '../../lib/publish/deb';
import type { FileChange } from '../write';
import { cannotSign } from './programs';
import { changeTo, type Repository, type Signing } from './repositories';

/** Signs the Release file of each suite. A DEB has no signature of its own. */
export async function signSuites(repositories: readonly Repository[], signers: readonly PgpSigner[]): Promise<Signing> {
  const changes: FileChange[] = [];
  for (const { index } of repositories) {
    const [release, folder] = [readFileSync(index), dirname(index)];
    const hashes = hashesOfRelease(parseParagraph(release.toString()));
    if (hashes.size === 0) cannotSign(`cannot sign ${index}: it has no SHA-256 of any index`);
    for (const [name, { sha256 }] of hashes) {
      const path = join(folder, name);
      if (existsSync(path) && hashFile(path, 'sha256') !== sha256)
        cannotSign(`cannot sign ${index}: it has another SHA-256 for ${name}`);
    }
    for (const [name, text] of await signaturesOfRelease(release, signers))
      changes.push(...changeTo(join(folder, name), text));
  }
  return { changes, packageCount: 0 };
}
