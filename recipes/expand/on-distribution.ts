// Adapts a recipe to one distribution: its base root, the packages that it installs, and its dependencies.
import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import type { Dependency } from '../format/dependency';
import type { Distribution, RootImage } from '../format/distribution';
import { FORMAT_NAMES, type FormatName, formatNamed, ROOT_KIND_NAMES } from '../format/format-names';
import type { Recipe } from '../format/recipe';

export function describeUnknownDistribution(
  name: string,
  known: readonly string[],
  others: readonly string[] = [],
): string {
  const advice = known.length > 0 ? `; the Pkgfile has ${known.join(', ')}` : '; the Pkgfile has no "distributions"';
  return `unknown distribution ${quoted(name)}${didYouMean(name, [...known, ...others]) || advice}`;
}

export const isFor = ({ distributions }: Recipe, { name }: Distribution): boolean =>
  distributions.length === 0 || distributions.some(({ value }) => value === name);

/**
 * Whether a recipe is built in the distribution's root, which is the case if the recipe has no `variant` and the
 * distribution has a format.
 */
export const takesRootOf = ({ given }: Recipe, { format }: Distribution): boolean =>
  format !== undefined && !given.has('variant');

/** Reports each distribution that a recipe names and the Pkgfile does not define. */
export function checkDistributionNames(
  { distributions, install }: Recipe,
  known: readonly string[],
  diagnostics: Diagnostics,
): void {
  const check = (name: LocatedString, others: readonly string[]): void => {
    if (![...known, ...others].includes(name.value))
      diagnostics.error('UnknownDistribution', describeUnknownDistribution(name.value, known, others), name);
  };
  for (const name of distributions) check(name, []);
  for (const { key } of install) if (key) check(key, ['all', ...FORMAT_NAMES]);
}

/**
 * Resolves a recipe's variant, shell and `install` list for a distribution. Also returns the package format and the
 * base image of the build root.
 */
export function onDistribution(
  written: Recipe,
  distribution: Distribution,
): { recipe: Recipe; rootKind?: FormatName; rootImage?: RootImage } {
  const rootImage = takesRootOf(written, distribution) ? distribution.rootImage : undefined;
  const ofDistribution = ROOT_KIND_NAMES.find((kind) => kind === distribution.format) ?? 'scratch';
  const variant = takesRootOf(written, distribution) ? ofDistribution : written.variant;
  const rootKind = rootImage ? distribution.format : formatNamed(variant);
  const keys = ['all', distribution.format && distribution.name, rootKind ?? 'apk'];
  const install = written.install.filter(({ key }) => !key || keys.includes(key.value));
  // DEB and RPM roots default to bash. Debian's /bin/sh is dash, which may lack `pipefail`, and every RPM distribution
  // has bash.
  const shell =
    written.shell ?? (rootKind === 'deb' || rootKind === 'rpm' ? { value: '/bin/bash', at: written.at } : undefined);
  return { recipe: { ...written, variant, install, shell }, rootKind, rootImage };
}

/**
 * Separates a recipe's foreign dependencies from the others. If the recipe is built in the distribution's root, a
 * dependency on a package of another format is foreign: it is meant for another distribution.
 */
export function partDependencies(
  all: readonly Dependency[],
  recipe: Recipe,
  distribution: Distribution,
): { dependencies: Dependency[]; foreignDependencies: Dependency[] } {
  const isForeign = ({ kind }: Dependency): boolean =>
    takesRootOf(recipe, distribution) && formatNamed(kind) !== undefined && kind !== distribution.format;
  return { dependencies: all.filter((one) => !isForeign(one)), foreignDependencies: all.filter(isForeign) };
}
