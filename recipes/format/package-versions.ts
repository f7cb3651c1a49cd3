// A recipe's version in the spelling of each package format.
import { markPrereleases } from './version-order';

export type FormatName = 'apk' | 'deb' | 'rpm';

/**
 * To dpkg, a word after a dot is newer than any number there, so 1.0.post1 would keep 1.0.1 from being installed. A label
 * that a project puts after all three numbers of every release, as in 5.6.15.Final, meets no such number and stays.
 */
const DOT_BEFORE_LATE_WORD = /(?<=^\d+(?:\.\d+)?)\.(?=[a-z])|(?<=^[\d.]*\d)\.(?=(?:post|p)(?![a-z]))/i;

/**
 * Spells a version with its release, such as `1.0_rc1-r2`, for a format. In DEB and RPM a tilde puts a pre-release before
 * its release. It gives undefined if the format cannot hold the version.
 */
export function versionIn(format: string, full: string): string | undefined {
  if (format === 'apk') return full;
  const [, written = '', release] = /^(.*)-r(\d+)$/s.exec(full) ?? [];
  const marked = markPrereleases(written).replace(/_(?=p|git|cvs|svn|hg)/g, '+');
  const version = format === 'deb' ? marked.replace(DOT_BEFORE_LATE_WORD, '+') : marked;
  return (format === 'deb' ? /^\d[a-z\d.+~-]*$/i : /^\d[\w.+~]*$/).test(version) ? `${version}-${release}` : undefined;
}
