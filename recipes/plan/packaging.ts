// What a package and its tree must give before it can be packaged.
import { createPublicKey } from 'node:crypto';
import { posix } from 'node:path';
import { quoted, type Diagnostics } from '../../diagnostics/diagnostics';
import type { Package } from '../expand/package';
import type { Place } from '../../diagnostics/place';
import { parseLicense } from '../format/license';
import type { Tree } from '../load/tree';

/** What both apk 2 and apk 3 read. apk 2 knows no `~hash`, and no number of 18 digits. */
const APK_VERSION = /^(?!.*\d{18})\d+(\.\d+)*[a-z]?(_(alpha|beta|pre|rc|cvs|svn|git|hg|p)\d*)*$/;
const APKO_VERSION = /^[^_]*(_(alpha|beta|pre|rc)\d*)?(_(cvs|svn|git|hg|p)\d*)?$/;
const PLAIN_NAME = /^[a-z\d][\w.+-]*$/i;
export function isApkPackageable({ name, recipe: { version } }: Package): boolean {
  return PLAIN_NAME.test(name) && APK_VERSION.test(version?.value ?? '');
}

export function checkPackageable(
  { name, at, recipe: { version, license } }: Package,
  format: 'apk' | 'dist',
  diagnostics: Diagnostics,
): void {
  if (!PLAIN_NAME.test(name))
    diagnostics.error(
      'NotPackageable',
      `to be packaged, a name may have only letters, digits and . _ + -, unlike ${quoted(name)}`,
      at,
    );
  if (license && !parseLicense(license.value))
    diagnostics.warn('Packaging', `${quoted(license.value)} is not an SPDX licence expression`, license.at);
  if (!version) return diagnostics.error('MissingKey', `${quoted(name)} needs a "version" to be packaged`, at);
  if (format === 'dist' && !/^\w[\w.+~:-]*$/.test(version.value))
    diagnostics.error('NotPackageable', `the version ${quoted(version.value)} cannot name a folder`, version.at);
  if (format === 'dist') return;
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

export interface PublicKey {
  /** Clients look for it under this name. */
  readonly name: string;
  readonly pem: string;
  readonly at: Place;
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
