// Package managers differ in a few corners, such as 1.05 against 1.1, and no spelling reconciles them there.
import { FORMAT_NAMES, type FormatName } from '../../recipes/format/format-names';
import { FORMAT_RULES, spellIn } from '../../recipes/package-formats';

/** Compares two versions as the package manager of a format does. It gives undefined unless the format holds both. */
export function compareAs(format: FormatName, a: string, b: string): number | undefined {
  const { faultOfVersion, compareVersions } = FORMAT_RULES[format];
  if (faultOfVersion(a) ?? faultOfVersion(b)) return undefined;
  return compareVersions(spellIn(format, `${a}-r0`), spellIn(format, `${b}-r0`));
}

/** The formats in which an installed package would not be upgraded from one version to the other. */
export const formatsWithoutUpgrade = (from: string, to: string): FormatName[] =>
  FORMAT_NAMES.filter((format) => (compareAs(format, from, to) ?? -1) >= 0);
