// Checks that a package's version and the tree's key fit APK.
import { createPublicKey } from 'node:crypto';
import { posix } from 'node:path';
import { quoted, type Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { Package } from '../../recipes/expand/package';
import { APK_VERSION, APKO_VERSION } from '../../recipes/format/apk-names';
import { checkNameAndVersion } from '../checks';
import { warnOfForeignDependencies } from '../foreign-relations';
import type { PublicKey } from '../../recipes/plan/plan';
import type { Tree } from '../../recipes/load/tree';

export function checkApk(pkg: Package, diagnostics: Diagnostics): void {
  const version = checkNameAndVersion(pkg, diagnostics);
  warnOfForeignDependencies('apk', pkg, diagnostics);
  if (!version) return;
  if (APK_VERSION.test(version.value)) {
    if (!APKO_VERSION.test(version.value))
      diagnostics.warn(
        'Packaging',
        `apko cannot read the version ${quoted(version.value)}: it takes one suffix such as _rc1, then one such as _p2`,
        version.at,
      );
    return;
  }
  const near = version.value
    .replace(/^v/, '')
    .replace(/[-.~]?(alpha|beta|pre|rc|git|p)\.?(?=\d*$)/, '_$1')
    .replaceAll('-', '.');
  const advice = APK_VERSION.test(near)
    ? `write ${near}`
    : /~[\da-f]+$/.test(version.value)
      ? 'apk 2 drops every dependency on a version with ~HASH, so write a date or a count, as in 1.2_git20260319'
      : 'it takes numbers of up to 17 digits with dots, then a letter or a suffix such as _rc1 or _p2';
  diagnostics.error('NotPackageable', `APK cannot express the version ${quoted(version.value)}; ${advice}`, version.at);
}

export async function readPublicKey(
  { pkgfile, files }: Tree,
  diagnostics: Diagnostics,
): Promise<PublicKey | undefined> {
  const written = pkgfile?.apk?.publicKey;
  if (!written) return undefined;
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
