import { familyOf, fullVersionOf, type Package } from '../expand/package';
import type { Distribution } from '../format/distribution';
import type { FormatName } from '../format/format-names';
import { apkRules } from './apk';
import { debRules } from './deb';
import { rpmRules } from './rpm';
import type { FormatRules } from './rules';

export const FORMAT_RULES: Readonly<Record<FormatName, FormatRules>> = { apk: apkRules, deb: debRules, rpm: rpmRules };

/** Spells a version with its release, such as `1.0_rc1-r2`, for a format. It does not check that the format can hold it. */
export function spellIn(format: FormatName, full: string, distribution?: Distribution): string {
  const { spellVersion, releaseMark } = FORMAT_RULES[format];
  const [, version = '', release = ''] = /^(.*)-r(\d+)$/s.exec(full) ?? [];
  const suffix = distribution?.format === format ? (distribution.releaseSuffix?.value ?? '') : '';
  return spellVersion(version) + releaseMark + release + suffix;
}

/** The text before a package's version that gives its epoch, such as `1:`. It is empty if there is none. */
export const epochIn = (format: FormatName, { recipe: { epoch } }: Package): string =>
  epoch && FORMAT_RULES[format].hasEpochs ? `${epoch}:` : '';

/** The epoch, version and release of a package's file in a format. */
export const versionIn = (format: FormatName, pkg: Package): string =>
  epochIn(format, pkg) + spellIn(format, fullVersionOf(pkg), pkg.distribution);

/** The architecture of a package's file in a format. */
export const architectureIn = (format: FormatName, { recipe, platforms }: Package): string =>
  recipe.noarch ? FORMAT_RULES[format].noarch : FORMAT_RULES[format].architectureOf(platforms.target);

/** Whether a format can hold a package's name and version. */
export function fitsIn(format: FormatName, { name, recipe: { version } }: Package): boolean {
  const { faultOfName, faultOfVersion } = FORMAT_RULES[format];
  return version !== undefined && !faultOfName(name) && !faultOfVersion(version.value);
}

/** The runtime dependencies that a recipe declares. Packages of one build ask for each other's exact version. */
export function dependenciesIn(format: FormatName, pkg: Package): string[] {
  const { dependenciesOf, exactly } = FORMAT_RULES[format];
  const siblingNamed = (name: string): Package => familyOf(pkg).find((member) => member.name === name) ?? pkg;
  return dependenciesOf(pkg, (name) => exactly(name, versionIn(format, siblingNamed(name))));
}
