// Names that the graph and the packaging steps must spell alike.
import { posix } from 'node:path';
import type { Identity } from './specs';

export const SIGNING_SECRET = 'apk-signing-key';
export const APK_PASSPHRASE_SECRET = 'apk-passphrase';

export function fullVersion({ version, release }: Pick<Identity, 'version' | 'release'>): string | undefined {
  return version && `${version}-r${release}`;
}

/** A package's folder in the dist layout. */
export function distHome(
  prefix: string,
  { architecture, name, version = '' }: Pick<Identity, 'architecture' | 'name' | 'version'>,
): string {
  return posix.join(prefix, architecture, name, version);
}

/**
 * Whether a name is free of the characters that apk and apko read as the start of a version or a tag, or as the end of
 * the name.
 */
export function isApkName(name: string): boolean {
  return !/[\s\p{Cc}<>=~@]/u.test(name);
}

export const PGP_SIGNING_SECRET = 'gpg-signing-key';
export const PGP_PASSPHRASE_SECRET = 'gpg-passphrase';

/** The files that the packing steps of DEB and RPM write, beside the package itself. */
export const PACKED = {
  record: 'record',
  entry: 'entry.json',
  header: 'header',
  /** An RPM's header without the description and similar fields, for the roots of builds. */
  plainHeader: 'plain-header',
  payload: 'payload',
} as const;

export const USUAL_POOL = 'pool/main';

export function poolPathOf(
  origin: string,
  name: string,
  version: string,
  architecture: string,
  pool = USUAL_POOL,
): string {
  return `${pool}/${origin.slice(0, origin.startsWith('lib') ? 4 : 1)}/${origin}/${name}_${version.replace(/^\d+:/, '')}_${architecture}.deb`;
}
