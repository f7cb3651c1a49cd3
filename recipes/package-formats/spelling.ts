// Helpers for names, versions and dependencies that several package formats share.
import { quoted } from '../../lib/diagnostics/diagnostics';
import { familyOf, type Package } from '../expand/package';
import { PLAIN_NAME } from '../format/apk-names';
import { markPrereleases } from '../format/version-order';

export const faultOfPlainName = (name: string): string | undefined =>
  PLAIN_NAME.test(name)
    ? undefined
    : `to be packaged, a name may have only letters, digits and . _ + -, unlike ${quoted(name)}`;

/**
 * Converts a version's suffixes for DEB and RPM, where a tilde sorts a pre-release before its release, and a plus sorts
 * a later snapshot after it.
 */
export const withTildes = (version: string): string => markPrereleases(version).replace(/_(?=p|git|cvs|svn|hg)/g, '+');

/**
 * Lists a package's runtime dependencies on stages. For a melange file, lists its runtime dependencies without their
 * APK version constraints.
 */
export function onStages(pkg: Package, onSibling: (name: string) => string): string[] {
  const family = new Set(familyOf(pkg).map(({ name }) => name));
  return pkg.dependencies
    .filter(({ kind, runtime, isRuntimeOnly }) => runtime && (kind === 'stage' || isRuntimeOnly))
    .map(({ name: { value } }) => value.replace(/[=<>~].*/, ''))
    .map((name) => (family.has(name) ? onSibling(name) : name));
}
