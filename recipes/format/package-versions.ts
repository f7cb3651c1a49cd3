// A recipe's version in the spelling of each package format.

export type FormatName = 'apk' | 'deb' | 'rpm';

/**
 * Spells a version with its release, such as `1.0_rc1-r2`, for a format. In DEB and RPM a tilde puts a pre-release before
 * its release. It gives undefined if the format cannot hold the version.
 */
export function versionIn(format: string, full: string): string | undefined {
  if (format === 'apk') return full;
  const [, written = '', release] = /^(.*)-r(\d+)$/s.exec(full) ?? [];
  const version = written
    .replace(/(?<=\d)[-._]?(?=(alpha|beta|pre|rc|dev)(?![a-z]))/gi, '~')
    .replace(/^(\d+\.\d+\.\d+)-(?=[a-z])/i, '$1~')
    .replace(/(?<=\d)([ab]\d+)$/, '~$1')
    .replace(/_(?=p|git|cvs|svn|hg)/g, '+');
  return (format === 'deb' ? /^\d[a-z\d.+~-]*$/i : /^\d[\w.+~]*$/).test(version) ? `${version}-${release}` : undefined;
}
