// Checks that a package's version and the tree's key fit APK.
import { createPublicKey } from 'node:crypto';
import { posix } from 'node:path';
import { quoted, type Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { Package } from '../../recipes/expand/package';
import { APK_VERSION, APKO_VERSION } from '../../recipes/format/apk-names';
import type { FileTree } from '../../recipes/load/file-tree';
import type { PublicKey } from '../../recipes/plan/plan';

export function checkApk({ recipe: { version } }: Package, diagnostics: Diagnostics): void {
  if (!version || !APK_VERSION.test(version.value) || APKO_VERSION.test(version.value)) return;
  const message = `apko cannot read the version ${quoted(version.value)}: it takes one suffix such as _rc1, then one such as _p2`;
  diagnostics.warn('Packaging', message, version.at);
}

export async function readPublicKey(
  written: LocatedString,
  files: FileTree,
  diagnostics: Diagnostics,
): Promise<PublicKey | undefined> {
  const path = posix.normalize(written.value);
  const bytes = posix.isAbsolute(path) || path.startsWith('../') ? undefined : await files.readLinked(path);
  if (!bytes)
    return diagnostics.error('BadKey', `the public key ${quoted(written.value)} is not a file in the tree`, written.at);
  const text = Buffer.from(bytes).toString();
  if (text.includes('PRIVATE KEY'))
    return diagnostics.error(
      'BadKey',
      `${quoted(written.value)} is a private key; keep that out of the tree, and name the public one`,
      written.at,
    );
  try {
    const key = createPublicKey(text);
    if (key.asymmetricKeyType === 'rsa')
      return {
        name: posix.basename(path),
        pem: key.export({ type: 'spki', format: 'pem' }).toString(),
        at: written.at,
      };
  } catch {
    // A file that is no key gets the same error as a key of another type, below.
  }
  return diagnostics.error('BadKey', `${quoted(written.value)} is not an RSA public key in PEM form`, written.at);
}
