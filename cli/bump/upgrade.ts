// Checks that a new version is an upgrade in each package format. Package managers order a few versions differently,
// such as 1.05 and 1.1, and no way of spelling those versions makes them agree.
import { FORMAT_NAMES, type FormatName } from '../../recipes/format/format-names';
import { FORMAT_RULES, spellIn } from '../../recipes/package-formats';

/**
 * Compares two versions as the package manager of a format does. It returns undefined unless both versions are valid in
 * that format.
 */
export function compareAs(format: FormatName, a: string, b: string): number | undefined {
  const { faultOfVersion, compareVersions } = FORMAT_RULES[format];
  if (faultOfVersion(a) ?? faultOfVersion(b)) return undefined;
  return compareVersions(spellIn(format, `${a}-r0`), spellIn(format, `${b}-r0`));
}

/** The formats in which an installed package would not be upgraded from one version to the other. */
export const formatsWithoutUpgrade = (from: string, to: string): FormatName[] =>
  FORMAT_NAMES.filter((format) => (compareAs(format, from, to) ?? -1) >= 0);
