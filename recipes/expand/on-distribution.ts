// Adapts a recipe to one distribution: its base root, the packages that it installs, and its dependencies.
import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import type { Dependency } from '../format/dependency';
import type { Distribution, RootImage, ScopedEntry } from '../format/distribution';
import { FORMAT_NAMES, type FormatName, formatNamed, ROOT_KIND_NAMES } from '../format/format-names';
import type { Recipe, Subpackage } from '../format/recipe';
import type { WrittenStep } from '../format/step';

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

const COMPARED_NAME =
  /(?<![\w.-])DISTRIBUTION\s*[=!]=\s*(["'])(.*?)\1|(["'])([^"']*)\3\s*[=!]=\s*DISTRIBUTION(?![\w.-])/g;

const conditionsIn = (steps: readonly WrittenStep[]): LocatedString[] =>
  steps.flatMap((step) => [...(step.if ? [step.if] : []), ...conditionsIn(step.steps)]);

/** The texts that a recipe's own conditions compare with `DISTRIBUTION`. */
function comparedNames({ steps, verify, subpackages }: Recipe): LocatedString[] {
  const conditions = [
    ...conditionsIn([{ steps, verify }, ...subpackages].flatMap((one) => [...one.steps, ...(one.verify?.steps ?? [])])),
    ...subpackages.flatMap((part) => part.if ?? []),
  ];
  return conditions.flatMap(({ value, at }) =>
    Array.from(value.matchAll(COMPARED_NAME), (match) => ({ value: match[2] ?? match[4] ?? '', at })),
  );
}

/** Reports each distribution that a recipe names and the Pkgfile does not define. */
export function checkDistributionNames(recipe: Recipe, known: readonly string[], diagnostics: Diagnostics): void {
  const check = (name: LocatedString, others: readonly string[]): void => {
    if (![...known, ...others].includes(name.value))
      diagnostics.error('UnknownDistribution', describeUnknownDistribution(name.value, known, others), name);
  };
  const { distributions, install, given } = recipe;
  if (given.has('distributions') && distributions.length === 0)
    diagnostics.error(
      'BadValue',
      'name at least one distribution, or leave the key out for all',
      given.get('distributions'),
    );
  // In a tree without distributions, `DISTRIBUTION` may be a variable of the tree's own.
  for (const name of [...distributions, ...(known.length > 0 ? comparedNames(recipe) : [])]) check(name, []);
  for (const { key } of [...install, ...recipe.sysroot, ...(recipe.image?.packages ?? [])])
    if (key) check(key, ['all', ...FORMAT_NAMES]);
}

/**
 * Resolves a recipe's variant, shell, `install` and `sysroot` for a distribution. Also returns the package format and the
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
  const applies = ({ key }: ScopedEntry): boolean => !key || keys.includes(key.value);
  const [install, sysroot] = [written.install.filter(applies), written.sysroot.filter(applies)];
  // DEB and RPM roots default to bash. Debian's /bin/sh is dash, which may lack `pipefail`, and every RPM distribution
  // has bash.
  const shell =
    written.shell ?? (rootKind === 'deb' || rootKind === 'rpm' ? { value: '/bin/bash', at: written.at } : undefined);
  return { recipe: { ...written, variant, install, sysroot, shell }, rootKind, rootImage };
}

/** The ending that each format's distributions give the name of a debug package. */
export const DEBUG_SUFFIXES: Readonly<Record<FormatName, string>> = { apk: '-dbg', deb: '-dbgsym', rpm: '-debuginfo' };

/** A subpackage's own name. Only a debug package may lack one, and is then named as its distribution names such packages. */
export const nameOfSubpackage = ({ name, at }: Subpackage, parent: Recipe, { format }: Distribution): LocatedString =>
  name ?? { value: parent.name.value + DEBUG_SUFFIXES[format ?? 'apk'], at };

interface PlacedPackage {
  readonly rootKind?: FormatName;
  readonly distribution: Distribution;
}

/**
 * Chooses the root in which a package is installed for `verify` and for NAME/image. It is the distribution's root. In a
 * tree without distributions, a package that is built in a Debian or an APK root is installed in the same kind of root.
 * Any other package gets the kind for which the Pkgfile names repositories, and Debian wins if it names both.
 */
export function systemOf({
  rootKind,
  distribution,
}: PlacedPackage): { kind: FormatName; image?: RootImage } | undefined {
  const { format, rootImage: image } = distribution;
  if (format) return image || format !== 'rpm' ? { kind: format, image } : undefined;
  const kind = rootKind ?? ROOT_KIND_NAMES.findLast((one) => distribution[one]?.repositories.length);
  return kind && { kind };
}

/** Returns the `systemOf` a package, and reports at `at` if it has none. */
export function installationRootOf(
  pkg: PlacedPackage,
  at: Place,
  diagnostics: Diagnostics,
): ReturnType<typeof systemOf> {
  const { format, name } = pkg.distribution;
  const advice = format ? `give ${name} an "image"` : 'give the Pkgfile "deb.repositories" or "apk.repositories"';
  return systemOf(pkg) ?? diagnostics.error('MissingKey', `there is no root to install the package in; ${advice}`, at);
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
