// Names that the graph and the packaging steps must spell alike.
import { posix } from 'node:path';
import type { Identity } from './specs';

export const SIGNING_SECRET = 'apk-signing-key';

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

/** apk and apko take these characters for the start of a version or a tag, or for the end of the name. */
export function isApkName(name: string): boolean {
  return !/[\s\p{Cc}<>=~@]/u.test(name);
}
