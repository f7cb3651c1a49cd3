import { DEFAULT_DISTRIBUTION, type Distribution } from './format/distribution';
import type { Pkgfile } from './format/pkgfile';

/** The distributions of a tree. A tree that names none has one, which is made of the Pkgfile's own sections. */
export function distributionsOf(pkgfile: Pkgfile | undefined): readonly [Distribution, ...Distribution[]] {
  const { apk, deb, rpm, mirrors = new Map() } = pkgfile ?? {};
  return [{ name: DEFAULT_DISTRIBUTION, apk, deb, rpm, mirrors }];
}
