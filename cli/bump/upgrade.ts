// Package managers differ in a few corners, such as 1.05 against 1.1, and no spelling reconciles them there.
import { compareVersions as compareApkVersions, versionInIndex } from '../../lib/apk/version';
import { compareDebVersions } from '../../lib/deb/version';
import { compareRpmVersions } from '../../lib/rpm/version';
import { APK_VERSION } from '../../recipes/format/apk-names';
import { type FormatName, versionIn } from '../../recipes/format/package-versions';

const ORDERS: Readonly<Record<FormatName, (a: string, b: string) => number>> = {
  apk: (a, b) => compareApkVersions(versionInIndex(a), versionInIndex(b)),
  deb: compareDebVersions,
  rpm: compareRpmVersions,
};

/** Compares two versions as the package manager of a format does. It gives undefined unless the format holds both. */
export function compareAs(format: FormatName, a: string, b: string): number | undefined {
  if (format === 'apk' && ![a, b].every((version) => APK_VERSION.test(version))) return undefined;
  const [left, right] = [versionIn(format, `${a}-r0`), versionIn(format, `${b}-r0`)];
  return left && right ? ORDERS[format](left, right) : undefined;
}

/** The formats in which an installed package would not be upgraded from one version to the other. */
export const formatsWithoutUpgrade = (from: string, to: string): FormatName[] =>
  (Object.keys(ORDERS) as FormatName[]).filter((format) => (compareAs(format, from, to) ?? -1) >= 0);
